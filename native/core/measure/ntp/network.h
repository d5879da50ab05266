// What the NTP client needs of the network. The real one is UdpNetwork, and tests simulate another.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/ntp/packet.h"
#include "core/measure/ntp/stamps.h"

namespace vmclock::ntp {

// A packet that came to a socket, or an error that the network sent back.
struct Datagram {
  int error_code = 0;  // errno. The other fields are set only if it is zero
  Address sender = {};
  std::vector<uint8_t> packet = {};
  Bracket bracket = {};
  int64_t away_ns = 0;                   // from the call that sent to the call that received
  int64_t round_trip_ns = 0;             // the part of that which was spent outside this host
  NtpError rejection = NtpError::kNone;  // why NTS does not take it for the server's reply
};

// For one request to one server. Neither call blocks.
class Socket {
 public:
  virtual ~Socket() = default;

  // Zero, or an errno.
  virtual int Send(const std::vector<uint8_t>& packet) = 0;

  // Empty if nothing has come.
  virtual std::optional<Datagram> Receive() = 0;

  // Readable when something has come.
  virtual int fd() const = 0;
};

class Network {
 public:
  virtual ~Network() = default;

  // A socket that fails to open gives that error from Send.
  virtual std::unique_ptr<Socket> OpenSocket(const Address& server) = 0;

  // For the jitter of the polls. It differs between processes that start together.
  virtual uint32_t JitterSeed() = 0;
};

}  // namespace vmclock::ntp
