#include "core/time/timeline.h"

#include <algorithm>

#include "core/os_clock.h"
#include "core/time/counter.h"

namespace vmclock {
namespace {

// Short, because every read is slow while a ramp would reach a leap or a change of status.
constexpr int64_t kLongestRampNs = 250 * kNsPerMs;
constexpr uint64_t kLongestRampTicks = uint64_t{1} << 30;

Projection ProjectionOf(const Page& page) {
  const Period period = PeriodOf(page.counter_period_frac_sec, page.counter_period_shift);
  const Period error =
      PeriodOf(page.counter_period_maxerror_rate_frac_sec, page.counter_period_shift);
  const Int128 fraction_q64 = Int128{page.time_frac_sec} * kNsPerSec;

  Projection projection;
  projection.counter = page.counter_value;
  projection.time_ns = Int128{page.time_sec} * kNsPerSec + (fraction_q64 >> 64);
  projection.time_q64 = static_cast<uint64_t>(fraction_q64);
  projection.error_ns = page.time_maxerror_nanosec;
  projection.period_q64 = period.floor_q64;
  projection.error_rate_q64 = error.ceil_q64 + (period.ceil_q64 - period.floor_q64);
  return projection;
}

}  // namespace

Reading Timeline::At(uint64_t counter) const {
  if (!has_time) return Unbounded(status);
  const Span span = possible_leap.Widen(conversion.Apply(Project(projection, counter)));
  if (!IsBounded(status) || span.estimate_ns <= std::min(fresh_until_ns, void_after_ns)) {
    return Narrow(span, status);
  }
  return span.estimate_ns <= void_after_ns ? Narrow(span, Status::kFreeRunning) : Reading{};
}

Reading Timeline::AtLive(uint64_t counter) const {
  const bool left_over =
      projection.time_ns - Project(projection, counter).estimate_ns > longest_lead_ns;
  return left_over && has_time ? Reading{} : At(counter);
}

uint64_t Timeline::TicksIn(int64_t length_ns) const {
  const Int128 length_q64 = Int128{std::min(length_ns, kLongestRampNs)} << 64;
  return static_cast<uint64_t>(
      std::min<Int128>(length_q64 / (projection.period_q64 + 1), kLongestRampTicks));
}

Ramp Timeline::RampFrom(uint64_t counter, int64_t length_ns) const {
  const uint64_t length_ticks = TicksIn(length_ns);
  const uint64_t end = counter + length_ticks;
  // Before the reference the error shrinks, and 2^63 ticks after it the distance changes sign.
  if (counter - projection.counter > INT64_MAX - length_ticks) return {};

  const Status ramp_status = At(counter).status;
  if (!IsBounded(ramp_status) || At(end).status != ramp_status) return {};

  const Span first = Project(projection, counter);
  const Span last = Project(projection, end);
  if (possible_leap.MayBeginBy(last.latest_ns)) return {};
  const auto offset_ns =
      conversion.SteadyOffsetNs(std::min(first.earliest_ns, last.earliest_ns), last.latest_ns);
  return offset_ns ? Ramp(projection, *offset_ns, counter, length_ticks, ramp_status) : Ramp();
}

Error TimelineOf(const Page& page, Timescale timescale, Timeline* timeline) {
  *timeline = {};
  if (page.counter_id != kCpuCounterId) return {Fault::kNoCounter, page.counter_id};
  if (!TimeTypeSuits(page.time_type, timescale)) {
    return {Fault::kTimescaleNotServed, page.time_type};
  }
  // A page that is still starting up has not set its flags, so they are no reason to refuse it.
  if (page.clock_status != kPageSynchronized && page.clock_status != kPageFreeRunning) return {};
  if (NeedsTaiOffset(page.time_type, timescale) && (page.flags & kFlagTaiOffsetValid) == 0) {
    return {Fault::kNoTaiOffset, page.time_type};
  }
  const auto conversion = Conversion::For(page, timescale);
  if (!conversion) return {};

  timeline->projection = ProjectionOf(page);
  timeline->conversion = *conversion;
  timeline->has_time = true;
  constexpr uint64_t kBoundFlags = kFlagPeriodMaxerrorValid | kFlagTimeMaxerrorValid;
  if ((page.flags & kBoundFlags) == kBoundFlags) {
    timeline->status =
        page.clock_status == kPageSynchronized ? Status::kSynchronized : Status::kFreeRunning;
  }
  return {};
}

}  // namespace vmclock
