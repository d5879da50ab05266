#include "core/measure/ntp/link.h"

#include <linux/errqueue.h>
#include <sys/random.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <functional>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

// A datagram, or an entry of the error queue, with what the kernel says of it.
struct Message {
  Packet packet = {};
  Address sender;
  ssize_t size_bytes = -1;
  int error_code = 0;  // of the call if there is no size, or else the one that the entry reports
  std::optional<int64_t> stamp_ns;
};

template <typename T>
T DataOf(const cmsghdr* part) {
  T data;
  std::memcpy(&data, CMSG_DATA(part), sizeof data);
  return data;
}

Message ReadMessage(int fd, int flags) {
  Message message;
  iovec body{message.packet.data(), message.packet.size()};
  alignas(cmsghdr) char control[256];
  msghdr header = {};
  header.msg_name = &message.sender;
  header.msg_namelen = sizeof message.sender;
  header.msg_iov = &body;
  header.msg_iovlen = 1;
  header.msg_control = control;
  header.msg_controllen = sizeof control;
  message.size_bytes = recvmsg(fd, &header, flags);
  if (message.size_bytes < 0) message.error_code = errno;
  if (message.size_bytes < 0 || (header.msg_flags & MSG_CTRUNC) != 0) return message;

  // Not CMSG_NXTHDR, of which musl's does not compile without a warning.
  for (size_t at = 0; at + sizeof(cmsghdr) <= header.msg_controllen;) {
    const auto* part = reinterpret_cast<const cmsghdr*>(control + at);
    const auto is = [&](int level, int type) {
      return part->cmsg_level == level && part->cmsg_type == type;
    };
    if (is(SOL_SOCKET, SO_TIMESTAMPING)) {
      const auto software = DataOf<timespec>(part);
      if (software.tv_sec != 0) message.stamp_ns = software.tv_sec * kNsPerSec + software.tv_nsec;
    } else if (is(IPPROTO_IP, IP_RECVERR) || is(IPPROTO_IPV6, IPV6_RECVERR)) {
      const auto entry = DataOf<sock_extended_err>(part);
      if (entry.ee_origin != SO_EE_ORIGIN_TIMESTAMPING)
        message.error_code = static_cast<int>(entry.ee_errno);
    }
    at += std::max<size_t>(CMSG_ALIGN(part->cmsg_len), sizeof(cmsghdr));
  }
  return message;
}

// A server cannot have held a request for longer than it was away. The monotonic clock may be
// slewing by a tenth, so this only weeds out nonsense; no bound rests on it.
bool HeldTooLong(const Reply& reply, int64_t away_ns) {
  const int64_t least_held_ns = reply.transmit_ns - reply.receive_ns - 2 * reply.error_ns;
  return least_held_ns > away_ns + away_ns / 8;
}

uint64_t OriginOf(const Address& server, const Reply& reply) {
  const uint64_t upstream = uint64_t{reply.reference_id} << 8 | static_cast<uint8_t>(reply.stratum);
  return std::hash<std::string>()(server.Text()) ^ upstream;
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
  EnableStamps(fd_);
}

Link::~Link() {
  if (fd_ >= 0) close(fd_);
}

int Link::Send() {
  if (fd_ < 0) return open_error_code_;
  if (getrandom(&nonce_, sizeof nonce_, GRND_NONBLOCK) < 0) return errno;
  const Packet request = RequestWith(nonce_);
  stamps_.resolution_ns = OsClockResolutionNs(CLOCK_REALTIME);
  steps_.Start();
  sent_ns_ = OsClockNs(CLOCK_MONOTONIC);
  stamps_.sending = ClockPairing::Read();
  const bool sent =
      sendto(fd_, request.data(), request.size(), 0, &server_.any, server_.size_bytes()) >= 0;
  return sent ? 0 : errno;
}

std::optional<Arrival> Link::Receive() {
  const Message message = ReadMessage(fd_, 0);
  stamps_.receiving = ClockPairing::Read();
  stamps_.came_ns = message.stamp_ns;
  const int queued_code = ReadErrorQueue();
  if (message.size_bytes >= 0) {
    if (!(message.sender == server_)) return Arrival{NtpError::kFromElsewhere};
    return ArrivalOf(message.packet, static_cast<size_t>(message.size_bytes));
  }
  const int code = message.error_code == EAGAIN || message.error_code == EINTR ? queued_code
                                                                               : message.error_code;
  if (code == 0) return std::nullopt;
  return Arrival{code == ECONNREFUSED ? NtpError::kRefused : NtpError::kCannotSend, code};
}

// The queue has the stamp of the request, and any error that the network sent back. Gives the
// errno of that, or zero.
int Link::ReadErrorQueue() {
  // Each device on the way out may stamp it, and the last is nearest to the wire.
  constexpr int kMostEntries = 8;
  for (int i = 0; i < kMostEntries; i++) {
    const Message entry = ReadMessage(fd_, MSG_ERRQUEUE);
    if (entry.size_bytes < 0) break;
    if (entry.error_code != 0) return entry.error_code;
    if (entry.stamp_ns) stamps_.left_ns = entry.stamp_ns;
  }
  return 0;
}

Arrival Link::ArrivalOf(const Packet& packet, size_t size_bytes) {
  Reply reply;
  const NtpError error = Parse(packet.data(), size_bytes, nonce_, &reply);
  if (error != NtpError::kNone) return {error};
  const int64_t away_ns = OsClockNs(CLOCK_MONOTONIC) - sent_ns_;
  if (HeldTooLong(reply, away_ns)) return {NtpError::kImpossible};

  if (!steps_.Steady()) stamps_.left_ns = stamps_.came_ns = std::nullopt;
  const auto [sent, received] = BracketOf(stamps_);
  const bool stamped = stamps_.left_ns && stamps_.came_ns;
  return {
      NtpError::kNone,
      0,
      reply,
      {sent, received, reply.receive_ns, reply.transmit_ns, reply.error_ns, LeapOf(reply),
       OriginOf(server_, reply)},
      stamped ? std::clamp<int64_t>(*stamps_.came_ns - *stamps_.left_ns, 1, away_ns + 1) : away_ns};
}

}  // namespace vmclock::ntp
