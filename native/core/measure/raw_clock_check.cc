#include "core/measure/raw_clock_check.h"

#include "core/time/tightest.h"

namespace vmclock::measure {
namespace {

// Twice the most that the kernel lets a daemon correct the rate by. It has room for NTP's usual
// figure for the wander.
constexpr int64_t kTolerancePpb = 1'000'000;
constexpr int64_t kUsualWanderPpb = 15'000;

// What an ordinary crystal is made to.
constexpr int64_t kUsualErrorPpb = 100'000;

// For a thread that moves between CPUs, and a raw clock that is coarser than it says.
constexpr int64_t kSmallestJumpNs = 100 * kNsPerUs;

}  // namespace

Exchange ReadRawClock() {
  static const int64_t resolution_ns = OsClockResolutionNs(CLOCK_MONOTONIC_RAW);
  const auto raw_ns = TightestOf(3, [] { return OsClockNs(CLOCK_MONOTONIC_RAW); });
  return {raw_ns.before, raw_ns.after, raw_ns.value, raw_ns.value, resolution_ns};
}

bool RawClockCheck::Add(const Exchange& reading) {
  const Range period_q64 = Limits(0).period_q64;
  const Range expected_ns = Aged(TimeAtReceipt(latest_, period_q64),
                                 Ticks(latest_.received, reading.received), period_q64);
  const bool jumped =
      first_ && !expected_ns.Widened(kSmallestJumpNs).Overlaps(TimeAtReceipt(reading, period_q64));
  if (!first_ || jumped) first_ = reading;
  latest_ = reading;
  period_q64_ = PeriodBetween(*first_, reading, 2 * reading.error_ns);
  return !jumped;
}

RateLimits RawClockCheck::Limits(int64_t wander_ppb) const {
  const int64_t tolerance_ppb = kTolerancePpb + std::max<int64_t>(wander_ppb - kUsualWanderPpb, 0);
  return {Intersection(kAnyPeriod, WidenedByPpb(period_q64_, tolerance_ppb)),
          WidenedByPpb(period_q64_, kUsualErrorPpb), wander_ppb};
}

}  // namespace vmclock::measure
