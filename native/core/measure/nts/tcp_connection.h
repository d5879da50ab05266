// A TCP connection whose calls block, but never past a deadline, a size limit or a cancellation.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/measure/ntp/address.h"
#include "core/measure/nts/bytes.h"
#include "core/measure/nts/failure.h"
#include "core/unique_fd.h"

namespace vmclock::nts {

class TcpConnection {
 public:
  // Times are on the monotonic clock. Another thread may set `cancelled`.
  TcpConnection(int64_t deadline_ns, size_t most_received_bytes, const std::atomic<bool>* cancelled)
      : deadline_ns_(deadline_ns), left_bytes_(most_received_bytes), cancelled_(cancelled) {}

  // After a failure it may be called again, for another address.
  Failure Connect(const ntp::Address& address, int64_t patience_ns);

  Failure Send(const Bytes& bytes);

  // Replaces `bytes` with at least one byte.
  Failure Receive(Bytes* bytes);

 private:
  // False if the time is up first.
  bool Await(short events, int64_t until_ns) const;

  const int64_t deadline_ns_;
  size_t left_bytes_;
  const std::atomic<bool>* const cancelled_;
  UniqueFd fd_;
};

}  // namespace vmclock::nts
