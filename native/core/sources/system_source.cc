#include "core/sources/system_source.h"

#include <algorithm>

#include "core/migration/step_watch.h"

namespace vmclock {

Claim SystemSource::Query() {
  Claim claim;
  claim.awareness = MigrationAwareness::kNone;
  StepWatch steps;
  steps.Start();
  const int64_t next_second_ns = (steps.tick_ns() / kNsPerSec + 1) * kNsPerSec;
  int64_t realtime_ns = 0;
  WallBound bound = QueryKernel(&realtime_ns, &claim);
  if (!steps.Steady() || realtime_ns >= next_second_ns) {
    // The estimate may have changed just before or just after we read the clock, so go by the worse
    // of those on both sides.
    int64_t later_ns = 0;
    const WallBound later = QueryKernel(&later_ns, &claim);
    bound = {std::max(bound.error_ns, later.error_ns), std::max(bound.status, later.status)};
  }
  claim.reading = bound.At(realtime_ns);
  window_ = WallWindow(bound, realtime_ns, std::min(next_second_ns - realtime_ns, kEstimateLifeNs));
  return claim;
}

bool SystemSource::ReadAgain(Reading* reading) {
  return window_.Read(OsClockNs(CLOCK_REALTIME), 0, reading);
}

// Asks for the estimate, and then for the time.
WallBound SystemSource::QueryKernel(int64_t* realtime_ns, Claim* claim) {
  timex estimate;
  claim->error = read_kernel_(&estimate);
  *realtime_ns = OsClockNs(CLOCK_REALTIME);
  tracking_ = {};
  if (claim->error) return {};

  // A daemon that zeroes only maxerror may leave a believable esterror from an earlier daemon.
  const bool zeroed = estimate.maxerror == 0 || (zeroed_ && StillZeroed(*zeroed_, estimate));
  zeroed_ = zeroed ? std::optional(estimate) : std::nullopt;
  KernelEstimateError error = ErrorOf(estimate);
  if (error == KernelEstimateError::kNone && zeroed) error = KernelEstimateError::kMaxerrorZeroed;
  claim->reason = CodeOf(error);
  if (error != KernelEstimateError::kNone) return {};

  // The kernel does not say when the daemon last spoke, but has been adding ever since.
  const int64_t longest_age_ns = (estimate.maxerror / kGrowthPerSecUs + 1) * kNsPerSec;
  const int leap_sign = ((estimate.status & STA_INS) != 0) - ((estimate.status & STA_DEL) != 0);
  tracking_ = {longest_age_ns, kGrowthPerSecUs, leap_sign};
  claim->measured_after_ns = OsClockNs(CLOCK_MONOTONIC) - longest_age_ns;
  return BoundOf(estimate, *realtime_ns);
}

}  // namespace vmclock
