// A socket for one round of exchanges with a server, which stamps them with the counter.
#pragma once

#include <cstdint>
#include <optional>

#include "core/measure/exchange.h"
#include "core/measure/ntp/address.h"
#include "core/measure/ntp/packet.h"

namespace vmclock::ntp {

// What came in, or why nothing will.
struct Arrival {
  Trouble trouble = Trouble::kNone;
  int error_code = 0;  // errno
  measure::Exchange exchange = {};
  int stratum = 0;
  int64_t round_trip_ns = 0;
};

class Link {
 public:
  // The kernel gives each new socket a random port (RFC 9109).
  explicit Link(const Address& server);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  ~Link();

  // Zero, or an errno. Replies to earlier requests count as replayed from now on.
  int Send();

  // Never blocks. Empty if nothing has come.
  std::optional<Arrival> Receive();

  int fd() const { return fd_; }
  int64_t sent_ns() const { return sent_ns_; }  // on the monotonic clock

 private:
  const Address server_;
  const int fd_;
  const int open_error_code_;
  uint64_t nonce_ = 0;
  uint64_t sent_ = 0;
  int64_t sent_ns_ = 0;
};

}  // namespace vmclock::ntp
