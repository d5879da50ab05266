#include "core/measure/history.h"

#include <algorithm>

namespace vmclock::measure {
namespace {

// 64 polls of a local server. Older samples would say more of the rate than the wander leaves true.
constexpr size_t kMostSamples = 192;

// No counter ticks as slowly as once a millisecond. The limit keeps the products in range.
constexpr Int128 kLongestPeriodQ64 = Int128{kNsPerMs} << 64;
constexpr Range kAnyPeriod = {-kLongestPeriodQ64, kLongestPeriodQ64};

Int128 LatestAtSendNs(const Exchange& sample) { return Int128{sample.first_ns} + sample.error_ns; }

Int128 EarliestAtReceiptNs(const Exchange& sample) {
  return Int128{sample.last_ns} - sample.error_ns;
}

Range Intersection(const Range& a, const Range& b) {
  return {std::max(a.low, b.low), std::min(a.high, b.high)};
}

// The lower end may be negative. That is true, and keeps the middle near the real period.
Range PeriodBetween(const Exchange& earlier, const Exchange& later) {
  constexpr Int128 kOneQ64 = Int128{1} << 64;
  const int64_t inner_ticks = Ticks(earlier.received, later.sent);
  const int64_t outer_ticks = Ticks(earlier.sent, later.received);
  if (inner_ticks <= 0 || outer_ticks <= 0) return kAnyPeriod;
  // Division rounds towards zero, so one more unit makes sure of outward.
  return {(EarliestAtReceiptNs(later) - LatestAtSendNs(earlier)) * kOneQ64 / outer_ticks - 1,
          (LatestAtSendNs(later) - EarliestAtReceiptNs(earlier)) * kOneQ64 / inner_ticks + 1};
}

// Two exchanges that are back to back bound the rate too loosely to be of use.
bool FarApart(const Exchange& earlier, const Exchange& later) {
  const Int128 trips =
      Int128{Ticks(earlier.sent, earlier.received)} + Ticks(later.sent, later.received);
  return Ticks(earlier.received, later.sent) > 2 * trips;
}

}  // namespace

History::Outcome History::Add(const Exchange& sample, int64_t wander_ppb) {
  const Exchange& reply = sample;
  Outcome outcome = Outcome::kAdded;
  if (leap_.IsOverAt(reply.first_ns - reply.error_ns)) {
    *this = {};
    outcome = Outcome::kRestarted;
  }
  leap_.Include(reply.leap);
  if (leap_.MayBeginBy(reply.last_ns + reply.error_ns)) return Outcome::kSkipped;
  if (Append(sample, wander_ppb)) return outcome;

  *this = {};
  leap_ = reply.leap;
  entries_.push_back({sample, kAnyPeriod});
  return Outcome::kContradicted;
}

std::optional<Estimate> History::At(uint64_t counter, int64_t wander_ppb) const {
  const std::optional<Range> period_q64 = PeriodQ64(wander_ppb);
  if (!rate_measured_ || !period_q64 || period_q64->high >= kLongestPeriodQ64) return std::nullopt;
  if (Ticks(latest().received, counter) < 0) return std::nullopt;
  return Estimate{TimeNs(counter, *period_q64), *period_q64, leap_};
}

// False if the samples can no longer all be true.
bool History::Append(const Exchange& sample, int64_t wander_ppb) {
  if (!empty() && Ticks(latest().received, sample.sent) < 0) return false;
  if (const std::optional<Estimate> before = At(sample.sent, wander_ppb)) {
    if (before->time_ns.low > LatestAtSendNs(sample)) return false;
    if (TimeNs(sample.received, before->period_q64).high < EarliestAtReceiptNs(sample))
      return false;
  }

  Range proven_q64 = kAnyPeriod;
  for (const Entry& entry : entries_) {
    proven_q64 = Intersection(proven_q64, PeriodBetween(entry.sample, sample));
    rate_measured_ |= FarApart(entry.sample, sample);
  }
  entries_.push_back({sample, proven_q64});
  if (entries_.size() > kMostSamples) entries_.pop_front();

  const std::optional<Range> period_q64 = PeriodQ64(wander_ppb);
  if (!period_q64) return false;
  const Range time_ns = TimeNs(sample.received, *period_q64);
  return time_ns.low <= time_ns.high;
}

// Empty if the mean periods lie further apart than the wander allows.
std::optional<Range> History::PeriodQ64(int64_t wander_ppb) const {
  Range mean_q64 = kAnyPeriod;
  for (const Entry& entry : entries_) mean_q64 = Intersection(mean_q64, entry.period_q64);
  if (mean_q64.high <= 0) return std::nullopt;
  const Int128 wander_q64 = mean_q64.high * wander_ppb / kNsPerSec + 1;
  if (mean_q64.low - wander_q64 > mean_q64.high) return std::nullopt;
  return Range{mean_q64.low - wander_q64, mean_q64.high + wander_q64};
}

Range History::TimeNs(uint64_t counter, const Range& period_q64) const {
  const auto from = [&](const Exchange& sample) {
    const int64_t since_receipt = Ticks(sample.received, counter);
    const int64_t since_send = Ticks(sample.sent, counter);
    return Range{
        EarliestAtReceiptNs(sample) + ElapsedNs(period_q64.low, since_receipt, Round::kDown),
        LatestAtSendNs(sample) + ElapsedNs(period_q64.high, since_send, Round::kUp)};
  };
  Range time_ns = from(latest());
  for (const Entry& entry : entries_) time_ns = Intersection(time_ns, from(entry.sample));
  return time_ns;
}

}  // namespace vmclock::measure
