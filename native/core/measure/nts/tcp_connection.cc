#include "core/measure/nts/tcp_connection.h"

#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "core/os_clock.h"

namespace vmclock::nts {
namespace {

constexpr int kCancelCheckMs = 100;
constexpr size_t kChunkBytes = 16 * 1024;

Failure ConnectFailure(int code) {
  if (code == 0) return {};
  if (code == ECONNREFUSED) return {NtsError::kPortClosed};
  return {NtsError::kCannotConnect, std::strerror(code)};
}

bool MayRetry(int code) { return code == EAGAIN || code == EINTR; }

}  // namespace

Failure TcpConnection::Connect(const ntp::Address& address, int64_t patience_ns) {
  fd_.Reset(socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!fd_) return ConnectFailure(errno);
  // The request follows the end of the handshake at once, and must not wait for its
  // acknowledgement.
  const int on = 1;
  setsockopt(fd_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (connect(fd_.get(), &address.any, address.size_bytes()) != 0 && errno != EINPROGRESS)
    return ConnectFailure(errno);
  if (!Await(POLLOUT, std::min(deadline_ns_, OsClockNs(CLOCK_MONOTONIC) + patience_ns)))
    return {NtsError::kPortBlocked};

  int code = 0;
  socklen_t size_bytes = sizeof code;
  if (getsockopt(fd_.get(), SOL_SOCKET, SO_ERROR, &code, &size_bytes) != 0) code = errno;
  // Any other error at this point is the network's answer, such as a firewall's ICMP rejection.
  return code == 0 || code == ECONNREFUSED ? ConnectFailure(code) : Failure{NtsError::kPortBlocked};
}

Failure TcpConnection::Send(const Bytes& bytes) {
  for (size_t at = 0; at < bytes.size();) {
    if (!Await(POLLOUT, deadline_ns_)) return {NtsError::kStalled};
    const ssize_t sent = send(fd_.get(), &bytes[at], bytes.size() - at, MSG_NOSIGNAL);
    if (sent < 0 && !MayRetry(errno)) return {NtsError::kHungUp};
    at += std::max<ssize_t>(sent, 0);
  }
  return {};
}

Failure TcpConnection::Receive(Bytes* bytes) {
  if (left_bytes_ == 0) return {NtsError::kTooLong};
  bytes->resize(std::min(kChunkBytes, left_bytes_));
  while (Await(POLLIN, deadline_ns_)) {
    const ssize_t received = recv(fd_.get(), bytes->data(), bytes->size(), 0);
    if (received < 0 && MayRetry(errno)) continue;
    if (received <= 0) return {NtsError::kHungUp};
    bytes->resize(received);
    left_bytes_ -= received;
    return {};
  }
  return {NtsError::kStalled};
}

bool TcpConnection::Await(short events, int64_t until_ns) const {
  pollfd watched{fd_.get(), events, 0};
  while (!*cancelled_ && OsClockNs(CLOCK_MONOTONIC) < until_ns) {
    if (poll(&watched, 1, kCancelCheckMs) > 0) return true;
  }
  return false;
}

}  // namespace vmclock::nts
