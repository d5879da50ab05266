#include "core/sources/system_source.h"

#include <algorithm>

namespace vmclock {

Claim SystemSource::Ask() {
  Claim claim;
  claim.cover = Cover::kNone;
  const int64_t tick_ns = OsClockNs(CLOCK_REALTIME_COARSE);
  int64_t realtime_ns = 0;
  WallBound bound = AskKernel(&realtime_ns, &claim);
  if (OsClockNs(CLOCK_REALTIME_COARSE) != tick_ns) {
    // The clock may have been stepped just before or just after we read it, so go by the worse of
    // the estimates on both sides.
    int64_t later_ns = 0;
    const WallBound later = AskKernel(&later_ns, &claim);
    bound = {std::max(bound.error_ns, later.error_ns), std::max(bound.status, later.status)};
  }
  claim.reading = bound.At(realtime_ns);
  window_ = WallWindow(bound, tick_ns, realtime_ns);
  return claim;
}

bool SystemSource::ReadAgain(Reading* reading) {
  return window_.Read(OsClockNs(CLOCK_REALTIME), reading);
}

// Asks for the estimate, and then for the time.
WallBound SystemSource::AskKernel(int64_t* realtime_ns, Claim* claim) {
  timex estimate;
  claim->error = read_kernel_(&estimate);
  *realtime_ns = OsClockNs(CLOCK_REALTIME);
  return claim->error ? WallBound{} : BoundOf(estimate, *realtime_ns);
}

}  // namespace vmclock
