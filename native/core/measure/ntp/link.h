// One request to a server, on a socket of its own, and the counter readings around it.
#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <optional>

#include "core/measure/exchange.h"
#include "core/measure/ntp/address.h"
#include "core/measure/ntp/packet.h"
#include "core/measure/ntp/stamps.h"
#include "core/migration/step_watch.h"

namespace vmclock::ntp {

// What came in, or why nothing will.
struct Arrival {
  NtpError error = NtpError::kNone;
  int error_code = 0;  // errno
  Reply reply = {};
  measure::Exchange exchange = {};
  int64_t round_trip_ns = 0;
};

class Link {
 public:
  // The kernel gives each new socket a random port (RFC 9109).
  explicit Link(const Address& server);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  ~Link();

  // Zero, or an errno.
  int Send();

  // Never blocks. Empty if nothing has come.
  std::optional<Arrival> Receive();

  int fd() const { return fd_; }
  const Address& server() const { return server_; }
  int64_t sent_ns() const { return sent_ns_; }  // on the monotonic clock

 private:
  int ReadErrorQueue();
  Arrival ArrivalOf(const Packet& packet, size_t size_bytes);

  const Address server_;
  const int fd_;
  const int open_error_code_;
  uint64_t nonce_ = 0;
  int64_t sent_ns_ = 0;
  Stamps stamps_ = {};
  StepWatch steps_;
};

}  // namespace vmclock::ntp
