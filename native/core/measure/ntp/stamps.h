// The kernel's stamps of a request's leaving and its reply's coming. They leave out the time that
// the packets spend in this host, which on a local link is most of the round trip.
#pragma once

#include <cstdint>
#include <optional>

#include "core/unique_fd.h"

namespace vmclock::ntp {

// Asks for software stamps on a socket. A sandbox may have none, and then none will come.
void EnableStamps(int fd);

// The kernel stamps arrivals only from a little after the first socket asks, and each switch on or
// off interrupts every CPU. This socket keeps them on between polls.
class StampKeeper {
 public:
  StampKeeper();

 private:
  const UniqueFd fd_;
};

// The stamps are on the system clock. This ties that clock, and the raw one, to the counter.
struct ClockPairing {
  uint64_t before;
  int64_t raw_ns;
  int64_t system_ns;
  uint64_t after;

  static ClockPairing Read();
};

struct Stamps {
  ClockPairing sending;    // just before
  ClockPairing receiving;  // just after
  std::optional<int64_t> left_ns;
  std::optional<int64_t> came_ns;
  int64_t resolution_ns;  // of the two clocks
};

struct Bracket {
  uint64_t sent;
  uint64_t received;
};

// A counter reading that is not after the request left, and one that is not before the reply came.
// The system clock must not have been stepped meanwhile. Pure.
Bracket BracketOf(const Stamps& stamps);

}  // namespace vmclock::ntp
