// A bound on CLOCK_REALTIME, for the sources that take their time from it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/os_clock.h"
#include "core/time/reading.h"

namespace vmclock {

struct WallBound {
  Int128 error_ns = 0;
  Status status = Status::kUnknown;

  Reading At(int64_t realtime_ns) const {
    return Narrow({realtime_ns - error_ns, realtime_ns, realtime_ns + error_ns}, status);
  }
};

// Serves one WallBound for a short stretch of the system clock.
class WallWindow {
 public:
  static constexpr int64_t kLongestNs = 200 * kNsPerMs;

  WallWindow() = default;

  WallWindow(const WallBound& bound, int64_t start_ns, int64_t length_ns)
      : start_ns_(start_ns),
        length_ns_(std::clamp<int64_t>(length_ns, 0, kLongestNs)),
        status_(bound.At(start_ns + 2 * kLongestNs).status) {
    if (IsBounded(status_)) error_ns_ = static_cast<int64_t>(bound.error_ns);
  }

  // False if `realtime_ns` is not in this window. The error may have grown by up to kLongestNs.
  bool Read(int64_t realtime_ns, int64_t grown_ns, Reading* reading) const {
    if (static_cast<uint64_t>(realtime_ns - start_ns_) >= length_ns_) return false;
    const bool bounded = IsBounded(status_);
    reading->earliest_ns = bounded ? realtime_ns - error_ns_ - grown_ns : INT64_MIN;
    reading->estimate_ns = realtime_ns;
    reading->latest_ns = bounded ? realtime_ns + error_ns_ + grown_ns : INT64_MAX;
    reading->status = status_;
    return true;
  }

 private:
  int64_t start_ns_ = 0;
  uint64_t length_ns_ = 0;
  int64_t error_ns_ = 0;
  Status status_ = Status::kUnknown;
};

}  // namespace vmclock
