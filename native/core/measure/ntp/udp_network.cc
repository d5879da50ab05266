#include "core/measure/ntp/udp_network.h"

#include <linux/errqueue.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "core/migration/step_watch.h"
#include "core/os_clock.h"
#include "core/time/counter.h"
#include "core/unique_fd.h"

namespace vmclock::ntp {
namespace {

// An NTS reply is as long as its request, which is shorter than this. The rest would be cut off.
constexpr size_t kLongestPacketBytes = 2048;

// A datagram, or an entry of the error queue, with what the kernel says of it.
struct Message {
  std::array<uint8_t, kLongestPacketBytes> packet;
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

class UdpSocket final : public Socket {
 public:
  // The kernel gives each new socket a random port (RFC 9109).
  explicit UdpSocket(const Address& server)
      : server_(server),
        fd_(socket(server.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
        open_error_code_(errno) {
    // Connecting would also tell us of a closed port, but would hide a reply from elsewhere.
    const int on = 1;
    if (server.is_v6()) {
      setsockopt(fd(), IPPROTO_IPV6, IPV6_RECVERR, &on, sizeof on);
    } else {
      setsockopt(fd(), IPPROTO_IP, IP_RECVERR, &on, sizeof on);
    }
    EnableStamps(fd());
  }

  int Send(const std::vector<uint8_t>& packet) override {
    if (!fd_) return open_error_code_;
    stamps_.resolution_ns = OsClockResolutionNs(CLOCK_REALTIME);
    steps_.Start();
    sent_ns_ = OsClockNs(CLOCK_MONOTONIC);
    stamps_.sending = ClockPairing::Read();
    const bool sent =
        sendto(fd(), packet.data(), packet.size(), 0, &server_.any, server_.size_bytes()) >= 0;
    return sent ? 0 : errno;
  }

  std::optional<Datagram> Receive() override {
    const Message message = ReadMessage(fd(), 0);
    stamps_.receiving = ClockPairing::Read();
    stamps_.came_ns = message.stamp_ns;
    const int queued_code = ReadErrorQueue();
    if (message.size_bytes >= 0) return DatagramOf(message);
    const bool is_empty = message.error_code == EAGAIN || message.error_code == EINTR;
    const int code = is_empty ? queued_code : message.error_code;
    return code == 0 ? std::nullopt : std::optional(Datagram{code});
  }

  int fd() const override { return fd_.get(); }

 private:
  // The queue has the stamp of the request, and any error that the network sent back. Gives the
  // errno of that, or zero.
  int ReadErrorQueue() {
    // Each device on the way out may stamp the request, and the last is nearest to the wire.
    constexpr int kMostEntries = 8;
    for (int i = 0; i < kMostEntries; i++) {
      const Message entry = ReadMessage(fd(), MSG_ERRQUEUE);
      if (entry.size_bytes < 0) break;
      if (entry.error_code != 0) return entry.error_code;
      if (entry.stamp_ns) stamps_.left_ns = entry.stamp_ns;
    }
    return 0;
  }

  Datagram DatagramOf(const Message& message) {
    const int64_t away_ns = OsClockNs(CLOCK_MONOTONIC) - sent_ns_;
    if (!steps_.Steady()) stamps_.left_ns = stamps_.came_ns = std::nullopt;
    const int64_t round_trip_ns =
        stamps_.left_ns && stamps_.came_ns
            ? std::clamp<int64_t>(*stamps_.came_ns - *stamps_.left_ns, 1, away_ns + 1)
            : away_ns;
    const uint8_t* bytes = message.packet.data();
    return {0,       message.sender, {bytes, bytes + message.size_bytes}, BracketOf(stamps_),
            away_ns, round_trip_ns};
  }

  const Address server_;
  const UniqueFd fd_;
  const int open_error_code_;
  int64_t sent_ns_ = 0;
  Stamps stamps_ = {};
  StepWatch steps_;
};

}  // namespace

std::unique_ptr<Socket> UdpNetwork::OpenSocket(const Address& server) {
  return std::make_unique<UdpSocket>(server);
}

uint32_t UdpNetwork::JitterSeed() { return static_cast<uint32_t>(ReadCounter()); }

}  // namespace vmclock::ntp
