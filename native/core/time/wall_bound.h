// A bound on CLOCK_REALTIME, for the sources that take their time from it.
#pragma once

#include <cstdint>

#include "core/os_clock.h"
#include "core/time/reading.h"

namespace vmclock {

// The longest that a WallBound is used for: a kernel tick at the lowest rate, 100 Hz.
constexpr int64_t kWallWindowNs = 10 * kNsPerMs;

struct WallBound {
  Int128 error_ns = 0;
  Status status = Status::kUnknown;

  Reading At(int64_t realtime_ns) const {
    return Narrow({realtime_ns - error_ns, realtime_ns, realtime_ns + error_ns}, status);
  }
};

// Serves one WallBound until the kernel's next tick. CLOCK_REALTIME_COARSE changes then, and also
// at once when the clock is stepped.
class WallWindow {
 public:
  WallWindow() = default;

  // `tick_ns` is the coarse clock from before `bound` was worked out.
  WallWindow(const WallBound& bound, int64_t tick_ns, int64_t start_ns)
      : tick_ns_(tick_ns), start_ns_(start_ns), status_(bound.At(start_ns + kWallWindowNs).status) {
    if (IsBounded(status_)) error_ns_ = static_cast<int64_t>(bound.error_ns);
  }

  // False if `realtime_ns`, just read, is not in this window.
  bool Read(int64_t realtime_ns, Reading* reading) const {
    if (static_cast<uint64_t>(realtime_ns - start_ns_) >= kWallWindowNs) return false;
    if (OsClockNs(CLOCK_REALTIME_COARSE) != tick_ns_) return false;
    const bool bounded = IsBounded(status_);
    reading->earliest_ns = bounded ? realtime_ns - error_ns_ : INT64_MIN;
    reading->estimate_ns = realtime_ns;
    reading->latest_ns = bounded ? realtime_ns + error_ns_ : INT64_MAX;
    reading->status = status_;
    return true;
  }

 private:
  int64_t tick_ns_ = 0;
  int64_t start_ns_ = 0;
  int64_t error_ns_ = 0;
  Status status_ = Status::kUnknown;
};

}  // namespace vmclock
