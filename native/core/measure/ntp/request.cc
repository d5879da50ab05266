#include "core/measure/ntp/request.h"

#include <sys/random.h>

#include <cerrno>
#include <functional>
#include <string>

namespace vmclock::ntp {
namespace {

// A server cannot have held a request for longer than it was away. The monotonic clock may be
// slewing by a tenth, so this only rejects nonsense; no bound rests on it.
bool HeldTooLong(const Reply& reply, int64_t away_ns) {
  const int64_t least_held_ns = reply.transmit_ns - reply.receive_ns - 2 * reply.error_ns;
  return least_held_ns > away_ns + away_ns / 8;
}

uint64_t OriginOf(const Address& server, const Reply& reply) {
  const uint64_t upstream = uint64_t{reply.reference_id} << 8 | static_cast<uint8_t>(reply.stratum);
  return std::hash<std::string>()(server.Text()) ^ upstream;
}

}  // namespace

int Request::Send() {
  if (getrandom(&nonce_, sizeof nonce_, GRND_NONBLOCK) < 0) return errno;
  const Packet packet = RequestWith(nonce_);
  return socket_->Send({packet.begin(), packet.end()});
}

std::optional<Arrival> Request::Receive() {
  const std::optional<Datagram> datagram = socket_->Receive();
  if (!datagram) return std::nullopt;
  if (const int code = datagram->error_code) {
    return Arrival{code == ECONNREFUSED ? NtpError::kRefused : NtpError::kCannotSend, code};
  }
  if (!(datagram->sender == server_)) return Arrival{NtpError::kFromElsewhere};
  if (datagram->rejection != NtpError::kNone) return Arrival{datagram->rejection};

  Reply reply;
  const NtpError error = Parse(datagram->packet.data(), datagram->packet.size(), nonce_, &reply);
  if (error != NtpError::kNone) return Arrival{error};
  if (HeldTooLong(reply, datagram->away_ns)) return Arrival{NtpError::kImpossible};

  const auto [sent, received] = datagram->bracket;
  const measure::Exchange exchange{
      sent,           received,      reply.receive_ns,        reply.transmit_ns,
      reply.error_ns, LeapOf(reply), OriginOf(server_, reply)};
  return Arrival{NtpError::kNone, 0, reply, exchange, datagram->round_trip_ns};
}

}  // namespace vmclock::ntp
