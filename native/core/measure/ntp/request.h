// One request to a server, on a socket of its own, and the exchange that its reply gives.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "core/measure/exchange.h"
#include "core/measure/ntp/network.h"

namespace vmclock::ntp {

// What came in, or why nothing will.
struct Arrival {
  NtpError error = NtpError::kNone;
  int error_code = 0;  // errno
  Reply reply = {};
  measure::Exchange exchange = {};
  int64_t round_trip_ns = 0;
};

class Request {
 public:
  Request(std::unique_ptr<Socket> socket, const Address& server, int64_t now_ns)
      : server_(server), sent_ns_(now_ns), socket_(std::move(socket)) {}

  // Zero, or an errno.
  int Send();

  // Never blocks. Empty if nothing has come.
  std::optional<Arrival> Receive();

  int fd() const { return socket_->fd(); }
  const Address& server() const { return server_; }
  int64_t sent_ns() const { return sent_ns_; }  // on the monotonic clock

 private:
  const Address server_;
  const int64_t sent_ns_;
  std::unique_ptr<Socket> socket_;
  uint64_t nonce_ = 0;
};

}  // namespace vmclock::ntp
