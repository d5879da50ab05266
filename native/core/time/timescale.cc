#include "core/time/timescale.h"

#include <algorithm>
#include <cstdlib>

#include "core/os_clock.h"
#include "core/time/calendar.h"

namespace vmclock {
namespace {

constexpr int64_t kUtcSlsSec = 1'000;

struct Leap {
  int sign;
  Int128 midnight_sec;
  bool applied;  // whether the page's UTC already includes it
};

// The indicator describes the page's reference time, which is `utc_sec`.
std::optional<Leap> FindLeap(uint8_t indicator, Int128 utc_sec) {
  switch (indicator) {
    case kLeapPrePositive:
      return Leap{+1, MonthOf(utc_sec).end_sec, false};
    case kLeapPreNegative:
      return Leap{-1, MonthOf(utc_sec).end_sec, false};
    case kLeapDuring: {
      // 23:59:60 reads as 00:00:00 under the old TAI offset, and as 23:59:59 under the new one.
      const Month month = MonthOf(utc_sec);
      if (utc_sec == month.start_sec) return Leap{+1, month.start_sec, false};
      if (utc_sec == month.end_sec - 1) return Leap{+1, month.end_sec, true};
      return std::nullopt;
    }
    case kLeapPostPositive:
      return Leap{+1, MonthOf(utc_sec).start_sec, true};
    case kLeapPostNegative:
      return Leap{-1, MonthOf(utc_sec).start_sec, true};
    default:
      return Leap{0, 0, false};
  }
}

}  // namespace

bool TimeTypeSuits(uint8_t time_type, Timescale timescale) {
  if (timescale == Timescale::kMonotonic) return time_type == kTimeMonotonic;
  return time_type == kTimeUtc || time_type == kTimeTai;
}

bool NeedsTaiOffset(uint8_t time_type, Timescale timescale) {
  return (time_type == kTimeTai) != (timescale == Timescale::kTai);
}

int64_t TaiAheadSec(const Page& page) { return std::abs(int64_t{page.tai_offset_sec}); }

std::optional<Conversion> Conversion::For(const Page& page, Timescale timescale) {
  Conversion conversion;
  int64_t offset_sec = 0;
  if (NeedsTaiOffset(page.time_type, timescale)) {
    offset_sec = timescale == Timescale::kTai ? TaiAheadSec(page) : -TaiAheadSec(page);
  }
  if (timescale == Timescale::kUtc || timescale == Timescale::kSmeared) {
    const auto leap = FindLeap(page.leap_indicator, Int128{page.time_sec} + offset_sec);
    if (!leap) return std::nullopt;
    if (leap->applied) offset_sec += leap->sign;
    const bool smeared = timescale == Timescale::kSmeared;
    conversion.SetLeap(leap->sign, leap->midnight_sec,
                       smeared ? page.leap_second_smearing_hint : 0);
  }
  conversion.offset_ns_ = Int128{offset_sec} * kNsPerSec;
  return conversion;
}

void Conversion::SetLeap(int sign, Int128 midnight_sec, uint8_t smearing) {
  // A positive leap repeats 23:59:59 on reaching midnight; a negative one skips it.
  Int128 start_sec = sign > 0 ? midnight_sec : midnight_sec - 1;
  if (smearing == kSmearNoonLinear) {
    start_sec = midnight_sec - kSecPerDay / 2;
    smear_sec_ = kSecPerDay + sign;
  } else if (smearing == kSmearUtcSls) {
    start_sec = midnight_sec + sign - kUtcSlsSec;
    smear_sec_ = kUtcSlsSec;
  }
  leap_sign_ = sign;
  leap_start_ns_ = start_sec * kNsPerSec;
}

Int128 Conversion::Step(Int128 straight_ns) const {
  return straight_ns < leap_start_ns_ ? straight_ns : straight_ns - leap_sign_ * kNsPerSec;
}

Int128 Conversion::Smear(Int128 straight_ns, bool round_up) const {
  const auto elapsed_ns = static_cast<int64_t>(
      std::clamp<Int128>(straight_ns - leap_start_ns_, 0, smear_sec_ * kNsPerSec));
  // A positive leap's share is subtracted, so it rounds the other way.
  const bool share_rounds_up = round_up == (leap_sign_ < 0);
  const int64_t share_ns = (elapsed_ns + (share_rounds_up ? smear_sec_ - 1 : 0)) / smear_sec_;
  return straight_ns - leap_sign_ * share_ns;
}

Span Conversion::Apply(const Span& page_time) const {
  const Int128 earliest_ns = page_time.earliest_ns + offset_ns_;
  const Int128 estimate_ns = page_time.estimate_ns + offset_ns_;
  const Int128 latest_ns = page_time.latest_ns + offset_ns_;
  if (smear_sec_ != 0) {
    return {Smear(earliest_ns, false), Smear(estimate_ns, false), Smear(latest_ns, true)};
  }

  Span span{Step(earliest_ns), Step(estimate_ns), Step(latest_ns)};
  if (leap_sign_ > 0 && earliest_ns < leap_start_ns_ && leap_start_ns_ <= latest_ns) {
    // Time steps back inside the interval, so its extremes may be on either side of the step.
    span.earliest_ns = std::min(span.earliest_ns, leap_start_ns_ - kNsPerSec);
    span.latest_ns = std::max(span.latest_ns, leap_start_ns_);
  }
  return span;
}

std::optional<Int128> Conversion::SteadyOffsetNs(Int128 from_ns, Int128 to_ns) const {
  if (leap_sign_ == 0 || to_ns + offset_ns_ < leap_start_ns_) return offset_ns_;
  if (from_ns + offset_ns_ < leap_start_ns_ + smear_sec_ * kNsPerSec) return std::nullopt;
  return offset_ns_ - leap_sign_ * kNsPerSec;
}

}  // namespace vmclock
