#include "core/clockbound/maths.h"

#include <algorithm>

namespace vmclock {
namespace {

constexpr int64_t kPpbPerUnit = 1'000'000'000;
constexpr int64_t kV2FreshNs = 5 * kNsPerSec;
constexpr int64_t kV3FreshNs = kClockBoundFreeRunningAfterSec * kNsPerSec;

Status StatusOf(const ClockBoundClaim& claim) {
  switch (claim.status) {
    case kClockBoundSynchronized:
      return Status::kSynchronized;
    case kClockBoundFreeRunning:
      return Status::kFreeRunning;
    case kClockBoundDisrupted:
      return Status::kDisrupted;
    default:
      return Status::kUnknown;
  }
}

// `amount` is below 2^96, so the product fits.
Int128 DriftOver(Int128 amount, const ClockBoundClaim& claim) {
  return (amount * claim.max_drift_ppb + kPpbPerUnit - 1) / kPpbPerUnit;
}

// `amount` * `ratio` * 2^-(64 + shift), rounded up.
Int128 ScaleUp(Int128 amount, uint64_t ratio, uint8_t shift) {
  const Uint128 low = Uint128{static_cast<uint64_t>(amount)} * ratio;
  const Int128 scaled =
      (amount >> 64) * ratio + static_cast<Int128>(low >> 64) + (static_cast<uint64_t>(low) != 0);
  return ShiftOut(scaled, shift).ceil_q64;
}

// What the period's error adds for each tick. ClockBound writes a ratio from 3.0.0-beta.1 on, and
// wrote seconds for each tick before, under the same layout version. No counter's rate is known to
// one part in 10^11, and no counter's period is wrong by 10^-11 s, so the size tells them apart.
Int128 PeriodErrorQ64(const ClockBoundV3& segment, Int128 period_q64) {
  constexpr Int128 kMostAsSecondsQ64 = (Int128{kNsPerSec} << 64) / 100'000'000'000;
  const uint8_t shift = segment.claim.period_error_shift;
  const Int128 as_seconds_q64 = PeriodOf(segment.period_error, shift).ceil_q64;
  return as_seconds_q64 < kMostAsSecondsQ64 ? as_seconds_q64
                                            : ScaleUp(period_q64, segment.period_error, shift);
}

}  // namespace

Error CheckClaim(const ClockBoundClaim& claim) {
  if (claim.max_drift_ppb >= kPpbPerUnit || claim.bound_ns < 0) return {Fault::kBadValue};
  return {};
}

WallBound BoundOf(const ClockBoundV2& segment, int64_t monotonic_ns) {
  const Status status = StatusOf(segment.claim);
  if (!IsBounded(status)) return {0, status};

  // The as-of time comes from the coarse clock, which lags; against the fine clock that only makes
  // the data look older.
  const Int128 age_ns = monotonic_ns - ToNs(segment.as_of);
  const bool from_the_future = age_ns < -kCpuSkewNs;
  if (from_the_future || Int128{monotonic_ns} + kLongestTickNs > ToNs(segment.void_after))
    return {};

  const Int128 oldest_ns = std::max<Int128>(age_ns, 0) + kLongestTickNs;
  return {segment.claim.bound_ns + DriftOver(oldest_ns, segment.claim),
          oldest_ns > kV2FreshNs ? Status::kFreeRunning : status};
}

Tracking TrackingOf(const ClockBoundV2& segment, int64_t monotonic_ns) {
  const Int128 age_ns = std::clamp<Int128>(monotonic_ns - ToNs(segment.as_of), 0, INT64_MAX);
  return {static_cast<int64_t>(age_ns), segment.claim.max_drift_ppb / 1e3, std::nullopt};
}

Timeline TimelineOf(const ClockBoundV3& segment) {
  const ClockBoundClaim& claim = segment.claim;
  const Period period = PeriodOf(segment.period, claim.period_shift);

  Timeline timeline;
  timeline.status = StatusOf(claim);
  timeline.has_time = IsBounded(timeline.status);
  timeline.longest_lead_ns = kCpuSkewNs;
  timeline.fresh_until_ns = ToNs(segment.as_of) + kV3FreshNs;
  timeline.void_after_ns = ToNs(segment.void_after);

  Projection& projection = timeline.projection;
  projection.counter = segment.as_of_counter;
  projection.time_ns = ToNs(segment.as_of);
  projection.error_ns = static_cast<uint64_t>(claim.bound_ns);
  projection.period_q64 = period.floor_q64;
  projection.error_rate_q64 = DriftOver(period.ceil_q64, claim) +
                              PeriodErrorQ64(segment, period.ceil_q64) +
                              (period.ceil_q64 - period.floor_q64);
  return timeline;
}

}  // namespace vmclock
