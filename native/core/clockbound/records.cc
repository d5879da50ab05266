#include "core/clockbound/records.h"

#include <algorithm>

#include "core/clockbound/maths.h"
#include "core/clockbound/stamp.h"

namespace vmclock {
namespace {

constexpr int64_t kPpbPerUnit = 1'000'000'000;

// AWS's v3 client adds in doubles, which hold a time to 256 ns until 2043 and to 512 ns until 2116.
// It rounds to the nearest twice, and then cuts the time and the bound down to whole nanoseconds.
constexpr int64_t kDoubleRoundingNs = 512 + 2;

// How far apart rounding can put two records that are made from one timeline within a second.
constexpr int64_t kRoundingNs = 8;

// A tenth by the tick's length, and a little more by the frequency and by adjtime.
constexpr int64_t kFastestSlewPpb = 102'000'000;

// A record that would not last until the next is of no use.
constexpr int64_t kShortestLifeNs = 50 * kNsPerMs;

// AWS's clients before 3.0 use a record for this long, whatever its void-after.
constexpr int64_t kLeastLifeInUseNs = 5 * kNsPerSec;

// A v2 record grows by over 500 us a second, and is written again once it has grown by this much or
// by a quarter.
constexpr int64_t kV2GrowthNs = 50 * kNsPerUs;

// Two estimates of a steady slew differ by less than this.
constexpr int64_t kSlewJitterPpb = kSlewAllowancePpb / 10;

// Periods outside these are no CPU's, and would overflow what follows.
constexpr Int128 kShortestPeriodQ64 = (Int128{1} << 64) / 1000;
constexpr Int128 kLongestPeriodQ64 = Int128{kNsPerMs} << 64;

Int128 DivideUp(Int128 amount, Int128 by) { return (amount + by - 1) / by; }

// Clients time a record's life by the monotonic clock, which may be slewed, and lags.
int64_t WithSlack(int64_t life_ns) { return life_ns + life_ns / 5; }

// An interval that, moved on at the projection's period and widened by `drift_ppb`, holds all that
// the timeline gives for `life_ns`.
struct Envelope {
  int64_t life_ns;
  Int128 earliest_ns;
  Int128 latest_ns;
  Int128 leap_ns;  // how much of its width is for a leap second still to come
  Int128 drift_ppb;
  int32_t status;
  bool stopped_measuring;
};

// Some clients exit on free-running, so a few missed polls must not show in the status. A page does
// not date its samples, so its own status is passed on at once.
int32_t StatusOf(const Timeline& timeline, const Reading& now) {
  if (now.status == Status::kSynchronized) return kClockBoundSynchronized;
  if (timeline.status == Status::kFreeRunning) return kClockBoundFreeRunning;
  // With several servers, one that still answers keeps the projection new without a majority.
  const Int128 sampled_ns = std::min(timeline.projection.time_ns, timeline.fresh_until_ns);
  const bool recent = now.estimate_ns - sampled_ns <= kClockBoundFreeRunningAfterSec * kNsPerSec;
  return recent ? kClockBoundSynchronized : kClockBoundFreeRunning;
}

std::optional<Envelope> EnvelopeOf(const Timeline& timeline, uint64_t counter, int64_t life_ns) {
  const Projection& projection = timeline.projection;
  const Int128 period_q64 = projection.period_q64;
  if (period_q64 < kShortestPeriodQ64 || period_q64 > kLongestPeriodQ64) return std::nullopt;
  if (projection.error_rate_q64 >= period_q64) return std::nullopt;

  const uint64_t end =
      counter + static_cast<uint64_t>((Int128{WithSlack(life_ns)} << 64) / period_q64);
  const Reading first = timeline.At(counter);
  const Reading last = timeline.At(end);
  if (!IsBounded(first.status) || !IsBounded(last.status)) return std::nullopt;

  // No layout can announce a leap second. What one adds to either end of the straight projection
  // only ever moves one way, so the two ends of the stretch have its extremes.
  const Span straight_first = Project(projection, counter);
  const Span straight_last = Project(projection, end);
  const Int128 earliest_ns = std::min<Int128>(
      first.earliest_ns, straight_first.earliest_ns + last.earliest_ns - straight_last.earliest_ns);
  const Int128 latest_ns = std::max<Int128>(
      first.latest_ns, straight_first.latest_ns + last.latest_ns - straight_last.latest_ns);
  return Envelope{life_ns, earliest_ns, latest_ns,
                  first.earliest_ns - earliest_ns + latest_ns - first.latest_ns,
                  // One more covers the rounding of the period, here and in a client's doubles.
                  DivideUp(projection.error_rate_q64 * kPpbPerUnit, period_q64) + 1,
                  StatusOf(timeline, first), first.status == Status::kFreeRunning};
}

// The life is cut short where the timeline is about to end, and ahead of a leap second, which
// would otherwise widen the bound for the whole of a long life before it.
std::optional<Envelope> LongestEnvelope(const Timeline& timeline, uint64_t counter,
                                        int64_t shortest_ns, int64_t longest_ns) {
  for (int64_t life_ns = longest_ns; life_ns >= shortest_ns; life_ns /= 2) {
    const std::optional<Envelope> envelope = EnvelopeOf(timeline, counter, life_ns);
    if (envelope && (envelope->leap_ns == 0 || life_ns <= kLeastLifeInUseNs)) return envelope;
  }
  return std::nullopt;
}

std::optional<ClockBoundClaim> ClaimOf(Int128 bound_ns, Int128 drift_ppb,
                                       const Envelope& envelope) {
  if (bound_ns > kWidestBoundNs || drift_ppb >= kPpbPerUnit) return std::nullopt;
  ClockBoundClaim claim = {};
  claim.bound_ns = static_cast<int64_t>(bound_ns);
  claim.max_drift_ppb = static_cast<uint32_t>(drift_ppb);
  claim.status = envelope.status;
  claim.period_error_shift = envelope.stopped_measuring ? kStoppedMeasuringShift : 0;
  return claim;
}

ClockBoundClaim WidestClaim(int32_t status) {
  ClockBoundClaim claim = {};
  claim.bound_ns = kWidestBoundNs;
  claim.status = status;
  return claim;
}

// The period's error is left at 0 and counted in the drift, since AWS's builds differ on its unit.
ClockBoundV3 V3At(uint64_t counter, Int128 time_ns, Int128 period_q64, int64_t life_ns,
                  const ClockBoundClaim& claim) {
  ClockBoundV3 record = {counter, TimestampOf(time_ns), TimestampOf(time_ns + life_ns), 0, 0,
                         claim};
  const auto period_at = [&](int shift) { return (period_q64 << shift) / kNsPerSec; };
  while (period_at(record.claim.period_shift + 1) <= UINT64_MAX) record.claim.period_shift++;
  record.period = static_cast<uint64_t>(period_at(record.claim.period_shift));
  return record;
}

// What both Restates need: the same status, and a record that is young and ends no later.
template <typename Record>
bool IsRecentAndAlike(const Record& next, const Record& published) {
  const Int128 age_ns = ToNs(next.as_of) - ToNs(published.as_of);
  const Int128 life_ns = ToNs(published.void_after) - ToNs(published.as_of);
  return next.claim.status == published.claim.status &&
         next.claim.period_error_shift == published.claim.period_error_shift && age_ns >= 0 &&
         age_ns <= std::min<Int128>(life_ns / 10, kRewriteAfterNs) &&
         ToNs(next.void_after) >= ToNs(published.void_after);
}

// The most that the system clock was wrong by.
std::optional<Int128> SystemClockErrorNs(const Timeline& timeline,
                                         const SystemClockSample& sample) {
  const Reading before = timeline.At(sample.counter_before);
  const Reading after = timeline.At(sample.counter_after);
  if (!IsBounded(before.status) || !IsBounded(after.status)) return std::nullopt;
  // Either reading may have either extreme, if a leap second falls between them.
  return std::max(Int128{sample.realtime_ns} - std::min(before.earliest_ns, after.earliest_ns),
                  Int128{std::max(before.latest_ns, after.latest_ns)} - sample.realtime_ns);
}

}  // namespace

ClockBoundTimestamp TimestampOf(Int128 ns) {
  const Int128 rest_ns = (ns % kNsPerSec + kNsPerSec) % kNsPerSec;
  return {static_cast<int64_t>((ns - rest_ns) / kNsPerSec), static_cast<int64_t>(rest_ns)};
}

int64_t SlewPpb(const Timeline& timeline, const SystemClockSample& earlier,
                const SystemClockSample& later) {
  const auto between_ns = [&](uint64_t from, uint64_t to) {
    return ElapsedNs(timeline.projection.period_q64, static_cast<int64_t>(to - from), Round::kDown);
  };
  const Int128 shortest_ns = between_ns(earlier.counter_after, later.counter_before);
  const Int128 longest_ns = between_ns(earlier.counter_before, later.counter_after);
  if (shortest_ns <= 0 || !FitsInt64(longest_ns)) return 0;
  const Int128 shown_ns = Int128{later.realtime_ns} - earlier.realtime_ns;
  const Int128 slewed_ns = std::max<Int128>({shown_ns - longest_ns, shortest_ns - shown_ns, 0});
  return static_cast<int64_t>(
      std::min<Int128>(DivideUp(slewed_ns * kPpbPerUnit, shortest_ns), kFastestSlewPpb));
}

std::optional<ClockBoundV3> V3Of(const Timeline& timeline, uint64_t counter) {
  const std::optional<Envelope> envelope =
      LongestEnvelope(timeline, counter, kShortestLifeNs, kV3LifeNs);
  if (!envelope) return std::nullopt;
  const Int128 half_width_ns = DivideUp(envelope->latest_ns - envelope->earliest_ns, 2);
  const std::optional<ClockBoundClaim> claim =
      ClaimOf(half_width_ns + kDoubleRoundingNs, envelope->drift_ppb, *envelope);
  if (!claim) return std::nullopt;
  return V3At(counter, envelope->earliest_ns + half_width_ns, timeline.projection.period_q64,
              envelope->life_ns, *claim);
}

std::optional<ClockBoundV2> V2Of(const Timeline& timeline, const SystemClockSample& sample,
                                 int64_t as_of_ns, int64_t slew_ppb) {
  const std::optional<Envelope> envelope =
      LongestEnvelope(timeline, sample.counter_before, kLeastLifeInUseNs, kV2LifeNs);
  const std::optional<Int128> error_ns = SystemClockErrorNs(timeline, sample);
  if (!envelope || !error_ns) return std::nullopt;

  // Clients measure the record's age by a clock that is being slewed too, and that lags by a tick.
  const Int128 rate_ppb = envelope->drift_ppb + slew_ppb + kSlewAllowancePpb;
  const Int128 drift_ppb =
      DivideUp(rate_ppb * kPpbPerUnit, kPpbPerUnit - slew_ppb - kSlewAllowancePpb);
  const Int128 lag_ns = DivideUp(drift_ppb * kLongestTickNs, kPpbPerUnit);
  // The system clock may take a leap second before or after the true time does, or never.
  const std::optional<ClockBoundClaim> claim =
      ClaimOf(*error_ns + envelope->leap_ns + lag_ns + 1, drift_ppb, *envelope);
  if (!claim) return std::nullopt;
  return ClockBoundV2{TimestampOf(as_of_ns), TimestampOf(as_of_ns + envelope->life_ns), *claim};
}

ClockBoundV1 V1Of(const ClockBoundV2& v2) {
  ClockBoundV1 v1 = {};
  v1.as_of = v2.as_of;
  v1.void_after = v2.void_after;
  v1.bound_ns = v2.claim.bound_ns;
  v1.max_drift_ppb = v2.claim.max_drift_ppb;
  v1.status = v2.claim.status == kClockBoundDisrupted ? kClockBoundUnknown : v2.claim.status;
  return v1;
}

ClockBoundV3 UnboundedV3(int32_t status, const SystemClockSample& sample, Int128 period_q64) {
  return V3At(sample.counter_before, sample.realtime_ns,
              std::clamp(period_q64, kShortestPeriodQ64, kLongestPeriodQ64), kV3LifeNs,
              WidestClaim(status));
}

ClockBoundV2 UnboundedV2(int32_t status, int64_t as_of_ns) {
  return {TimestampOf(as_of_ns), TimestampOf(as_of_ns + kV2LifeNs), WidestClaim(status)};
}

bool Restates(const ClockBoundV3& next, const ClockBoundV3& published) {
  const bool same_rate = next.period == published.period &&
                         next.claim.period_shift == published.claim.period_shift &&
                         next.claim.max_drift_ppb == published.claim.max_drift_ppb;
  if (!same_rate || !IsRecentAndAlike(next, published)) return false;

  const Span old_span = Project(TimelineOf(published).projection, next.as_of_counter);
  const Span new_span = Project(TimelineOf(next).projection, next.as_of_counter);
  const auto near = [](Int128 a_ns, Int128 b_ns) {
    return std::max(a_ns - b_ns, b_ns - a_ns) <= kRoundingNs;
  };
  return near(old_span.earliest_ns, new_span.earliest_ns) &&
         near(old_span.latest_ns, new_span.latest_ns);
}

bool Restates(const ClockBoundV2& next, const ClockBoundV2& published) {
  if (!IsRecentAndAlike(next, published)) return false;
  const ClockBoundClaim &is = next.claim, &was = published.claim;
  const Int128 age_ns = ToNs(next.as_of) - ToNs(published.as_of);
  const Int128 wider_by_ns = was.bound_ns + age_ns * was.max_drift_ppb / kPpbPerUnit - is.bound_ns;
  return is.max_drift_ppb <= was.max_drift_ppb + kSlewJitterPpb && wider_by_ns >= 0 &&
         wider_by_ns <= std::max(kV2GrowthNs, is.bound_ns / 4);
}

}  // namespace vmclock
