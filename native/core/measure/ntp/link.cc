#include "core/measure/ntp/link.h"

#include <sys/random.h>
#include <unistd.h>

#include <cerrno>

#include "core/os_clock.h"
#include "core/time/counter.h"

namespace vmclock::ntp {
namespace {

// A server cannot have held a request for longer than it was away. The monotonic clock may be
// slewing by a tenth, so this only weeds out nonsense; no bound rests on it.
bool HeldTooLong(const Reply& reply, int64_t round_trip_ns) {
  const int64_t least_held_ns = reply.transmit_ns - reply.receive_ns - 2 * reply.error_ns;
  return least_held_ns > round_trip_ns + round_trip_ns / 8;
}

}  // namespace

Link::Link(const Address& server)
    : server_(server),
      fd_(socket(server.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
      open_error_code_(errno) {
  // Connecting would also tell us of a closed port, but would hide a reply from elsewhere.
  const int on = 1;
  if (server.is_v6()) {
    setsockopt(fd_, IPPROTO_IPV6, IPV6_RECVERR, &on, sizeof on);
  } else {
    setsockopt(fd_, IPPROTO_IP, IP_RECVERR, &on, sizeof on);
  }
}

Link::~Link() {
  if (fd_ >= 0) close(fd_);
}

int Link::Send() {
  if (fd_ < 0) return open_error_code_;
  if (getrandom(&nonce_, sizeof nonce_, GRND_NONBLOCK) < 0) return errno;
  const Packet request = RequestWith(nonce_);
  sent_ns_ = OsClockNs(CLOCK_MONOTONIC);
  sent_ = ReadCounter();
  const bool sent =
      sendto(fd_, request.data(), request.size(), 0, &server_.any, server_.size_bytes()) >= 0;
  return sent ? 0 : errno;
}

std::optional<Arrival> Link::Receive() {
  Packet packet;
  Address sender;
  socklen_t sender_bytes = sizeof sender;
  const ssize_t size_bytes =
      recvfrom(fd_, packet.data(), packet.size(), 0, &sender.any, &sender_bytes);
  const uint64_t received = ReadCounter();
  if (size_bytes < 0) {
    if (errno == EAGAIN || errno == EINTR) return std::nullopt;
    return Arrival{errno == ECONNREFUSED ? Trouble::kRefused : Trouble::kCannotSend, errno};
  }
  if (!(sender == server_)) return Arrival{Trouble::kFromElsewhere};

  Arrival arrival{Trouble::kNone, 0, {}, 0, OsClockNs(CLOCK_MONOTONIC) - sent_ns_};
  Reply reply;
  arrival.trouble = Parse(packet.data(), static_cast<size_t>(size_bytes), nonce_, &reply);
  if (arrival.trouble == Trouble::kNone && HeldTooLong(reply, arrival.round_trip_ns)) {
    arrival.trouble = Trouble::kImpossible;
  }
  arrival.exchange = {sent_,          received,     reply.receive_ns, reply.transmit_ns,
                      reply.error_ns, LeapOf(reply)};
  arrival.stratum = reply.stratum;
  return arrival;
}

}  // namespace vmclock::ntp
