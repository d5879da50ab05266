// Ranges of times and of counter periods, and what exchanges prove of them. Pure, and rounded
// outward.
//
// An exchange proves two things, however its delay was split between the two directions:
//
//   the time when the request was sent     <= the reference's first time + its error
//   the time when the reply was received   >= the reference's last time - its error
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/measure/exchange.h"
#include "core/time/projection.h"

namespace vmclock::measure {

// Both ends are included.
struct Range {
  Int128 low;
  Int128 high;

  Int128 width() const { return high - low; }
  bool Holds(Int128 value) const { return low <= value && value <= high; }
  bool Holds(const Range& other) const { return low <= other.low && other.high <= high; }
  bool Overlaps(const Range& other) const { return low <= other.high && other.low <= high; }
  Range Widened(Int128 margin) const { return {low - margin, high + margin}; }
};

inline Range Intersection(const Range& a, const Range& b) {
  return {std::max(a.low, b.low), std::min(a.high, b.high)};
}

inline Range Hull(const Range& a, const Range& b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high)};
}

// No counter ticks as slowly as once a millisecond. The limit keeps the products in range.
constexpr Range kAnyPeriod = {0, Int128{kNsPerMs} << 64};

inline Range WidenedByPpb(const Range& period_q64, int64_t ppb) {
  return period_q64.Widened(std::max<Int128>(period_q64.high, 0) * ppb / kNsPerSec + 1);
}

// What `time_ns` has become, `ticks` later.
inline Range Aged(const Range& time_ns, int64_t ticks, const Range& period_q64) {
  return {time_ns.low + ElapsedNs(period_q64.low, ticks, Round::kDown),
          time_ns.high + ElapsedNs(period_q64.high, ticks, Round::kUp)};
}

// The time when the reply was received. It is never narrower than the reference's own error.
inline Range TimeAtReceipt(const Exchange& exchange, const Range& period_q64) {
  const Int128 latest_ns =
      exchange.first_ns +
      ElapsedNs(period_q64.high, Ticks(exchange.sent, exchange.received), Round::kUp);
  return Hull({exchange.last_ns, exchange.last_ns}, {latest_ns, latest_ns})
      .Widened(exchange.error_ns);
}

// The counter's mean period between two exchanges, whose errors add up to `errors_ns`.
inline Range PeriodBetween(const Exchange& earlier, const Exchange& later, Int128 errors_ns) {
  constexpr Int128 kOneQ64 = Int128{1} << 64;
  const int64_t inner_ticks = Ticks(earlier.received, later.sent);
  const int64_t outer_ticks = Ticks(earlier.sent, later.received);
  if (inner_ticks <= 0 || outer_ticks <= 0) return kAnyPeriod;
  // Division rounds towards zero, so one more unit makes sure of outward.
  return Intersection(kAnyPeriod,
                      {(later.last_ns - earlier.first_ns - errors_ns) * kOneQ64 / outer_ticks - 1,
                       (later.first_ns - earlier.last_ns + errors_ns) * kOneQ64 / inner_ticks + 1});
}

}  // namespace vmclock::measure
