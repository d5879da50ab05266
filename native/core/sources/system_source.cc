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
  tracking_ = {};
  if (claim->error) return {};

  // A daemon that zeroes only maxerror may leave a believable esterror from an earlier daemon.
  const bool zeroed = estimate.maxerror == 0 || (zeroed_ && StillZeroed(*zeroed_, estimate));
  zeroed_ = zeroed ? std::optional(estimate) : std::nullopt;
  Flaw flaw = FlawOf(estimate);
  if (flaw == Flaw::kNone && zeroed) flaw = Flaw::kMaxerrorZeroed;
  claim->detail = static_cast<int>(flaw);
  if (flaw != Flaw::kNone) return {};

  // The kernel does not say when the daemon last spoke, but has been adding ever since.
  const int64_t longest_age_ns = (estimate.maxerror / kGrowthPerSecUs + 1) * kNsPerSec;
  const int leap_sign = ((estimate.status & STA_INS) != 0) - ((estimate.status & STA_DEL) != 0);
  tracking_ = {longest_age_ns, kGrowthPerSecUs, leap_sign};
  claim->measured_after_ns = OsClockNs(CLOCK_MONOTONIC) - longest_age_ns;
  return BoundOf(estimate, *realtime_ns);
}

}  // namespace vmclock
