#include "core/sources/kernel_estimate.h"

#include "core/time/calendar.h"

namespace vmclock {
namespace {

constexpr int64_t kMaxerrorCapUs = 16'000'000;

bool GrownFromZero(const timex& estimate) { return estimate.maxerror % kGrowthPerSecUs == 0; }

// Whether a leap second that the kernel has armed could fall inside the interval, or be just past
// and waiting for the tick that applies it.
bool NearLeap(const timex& estimate, int64_t realtime_ns, Int128 error_ns) {
  if ((estimate.status & (STA_INS | STA_DEL)) == 0) return false;
  constexpr int64_t kNsPerDay = kSecPerDay * kNsPerSec;
  const Int128 reach_ns = error_ns + kNsPerSec + kEstimateLifeNs;
  const int64_t since_midnight_ns = realtime_ns % kNsPerDay;
  return since_midnight_ns <= reach_ns || kNsPerDay - since_midnight_ns <= reach_ns;
}

}  // namespace

Error ReadKernelEstimate(timex* estimate) {
  *estimate = {};
  return adjtimex(estimate) < 0 ? SyscallError("adjtimex") : Error{};
}

KernelEstimateError ErrorOf(const timex& estimate) {
  if (estimate.maxerror < 0 || estimate.maxerror >= kMaxerrorCapUs)
    return KernelEstimateError::kNeverSet;
  // chrony on a hardware clock also has an esterror of zero, but a maxerror of its own.
  if (estimate.esterror == 0 && (GrownFromZero(estimate) || (estimate.status & STA_PLL) != 0)) {
    return KernelEstimateError::kBothZeroed;
  }
  const bool zeroed = estimate.maxerror == 0 || estimate.esterror >= kMaxerrorCapUs;
  return zeroed ? KernelEstimateError::kMaxerrorZeroed : KernelEstimateError::kNone;
}

bool StillZeroed(const timex& earlier, const timex& later) {
  return later.esterror == earlier.esterror && GrownFromZero(later);
}

WallBound BoundOf(const timex& estimate, int64_t realtime_ns) {
  if (ErrorOf(estimate) != KernelEstimateError::kNone) return {};

  const Int128 offset = estimate.offset < 0 ? -Int128{estimate.offset} : estimate.offset;
  const Int128 pending_ns = (estimate.status & STA_NANO) != 0 ? offset : offset * kNsPerUs;
  // Up to a second's growth is not counted yet.
  Int128 error_ns = (estimate.maxerror + kGrowthPerSecUs) * kNsPerUs + pending_ns;
  if (NearLeap(estimate, realtime_ns, error_ns)) error_ns += kNsPerSec;

  // chrony keeps maxerror right, but clears STA_UNSYNC only if it is set to `rtcsync`.
  const bool unsynchronized = (estimate.status & STA_UNSYNC) != 0;
  return {error_ns, unsynchronized ? Status::kFreeRunning : Status::kSynchronized};
}

}  // namespace vmclock
