#include "core/measure/reference_filter.h"

namespace vmclock::measure {
namespace {

// Exchanges that are closer than this may share one glitch, and cannot confirm each other.
constexpr int64_t kConfirmAfterNs = 2 * kNsPerMs;

// What it takes for a rate to be believed against the raw clock.
constexpr int64_t kStandAloneNs = 20 * kNsPerSec;
constexpr size_t kStandAloneExchanges = 8;

// A server may slew for minutes and leave that out of its error. A rate that has been steady for
// this long is taken to be the true one.
constexpr int64_t kSettledSpanNs = 600 * kNsPerSec;

// The end of a run of this many exchanges needs confirming. The end of a shorter run does not, or a
// clock that is never steady would be polled early all the time.
constexpr size_t kSteadyRunExchanges = 8;

// One exchange alone may narrow the window by this, or by any amount if it lands in the middle.
constexpr int64_t kMostNarrowingNs = 10 * kNsPerMs;

bool NarrowsFar(const Range& older_ns, const Range& newest_ns) {
  return older_ns.width() > newest_ns.width() + kMostNarrowingNs &&
         !newest_ns.Holds((older_ns.low + older_ns.high) / 2);
}

int64_t DelayNs(const Exchange& exchange, const RateLimits& limits) {
  const Int128 delay_ns =
      TimeAtReceipt(exchange, limits.period_q64).width() - 2 * exchange.error_ns;
  return static_cast<int64_t>(std::min<Int128>(delay_ns, INT64_MAX));
}

}  // namespace

ReferenceFilter::Outcome ReferenceFilter::Add(const Exchange& exchange, const RateLimits& limits) {
  const bool was_steady = rate_.size() >= kSteadyRunExchanges;
  if (leap_.IsOverAt(exchange.first_ns - exchange.error_ns)) CoverPastLeap();
  leap_.Include(exchange.leap);
  if (leap_.MayBeginBy(exchange.last_ns + exchange.error_ns)) return Outcome::kSkipped;

  if (IsHeldUp(exchange, limits)) {
    CoverStatedError(exchange.error_ns);
    slow_replies_.NoteSetAside();
    return Outcome::kSetAside;
  }
  slow_replies_.NoteUsed(DelayNs(exchange, limits));

  const std::optional<Range> before_q64 = PeriodQ64(limits);
  const bool steady = AddToRate(exchange, limits);
  const std::optional<Range> period_q64 = PeriodQ64(limits);
  const Range newest_ns = TimeAtReceipt(exchange, period_q64.value_or(limits.period_q64));

  // While the rate is in dispute, the last bound says nothing of now.
  if (!latest_ || !before_q64) {
    Begin(exchange, newest_ns);
    return period_q64 ? Outcome::kBegun : Outcome::kAdded;
  }
  const int64_t ticks = Ticks(latest_->received, exchange.received);
  window_.Age(ticks, *before_q64);
  if (!period_q64 || ticks <= 0 || !window_.bound_ns().Overlaps(newest_ns)) {
    Begin(exchange, newest_ns);
    // It may be the false one itself, so it does not count towards the two that must agree.
    agreeing_since_.reset();
    leap_ = exchange.leap;
    return Outcome::kContradicted;
  }
  if (!agreeing_since_) return Begin(exchange, newest_ns);

  const Range older_ns = window_.expected_ns();
  CoverStatedError(exchange.error_ns);
  window_.Add(newest_ns, exchange.error_ns, steady && 2 * exchange.error_ns >= latest_->error_ns);
  const int64_t agreed_ticks = Ticks(*agreeing_since_, exchange.received);
  confirmed_ = ElapsedNs(period_q64->low, agreed_ticks, Round::kDown) >= kConfirmAfterNs;
  latest_ = exchange;
  covered_error_ns_ = exchange.error_ns;

  const bool ends_run = was_steady && !steady;
  if (!ends_run && !NarrowsFar(older_ns, newest_ns)) return Outcome::kAdded;
  window_.AlsoCover(older_ns);
  return ends_run ? Outcome::kUnsteady : Outcome::kNarrower;
}

std::optional<Estimate> ReferenceFilter::At(uint64_t counter, const RateLimits& limits,
                                            int64_t overdue_ns) const {
  if (!latest_ || Ticks(latest_->received, counter) < 0) return std::nullopt;
  const std::optional<Range> known_q64 = PeriodQ64(limits);
  Range period_q64 = known_q64.value_or(limits.period_q64);
  if (overdue_ns > RateTrustedForNs().value_or(INT64_MAX)) {
    period_q64 = Hull(period_q64, limits.period_q64);
  }
  return Estimate{Aged(window_.bound_ns(), Ticks(latest_->received, counter), period_q64),
                  period_q64, leap_, confirmed_ && known_q64};
}

// A rate that was measured over N seconds is trusted for N more, and after that the bound grows at
// the raw clock's 1,000 ppm. The reference may have been slewing for all of those N seconds.
std::optional<int64_t> ReferenceFilter::RateTrustedForNs() const {
  return rate_.span_ns() < kSettledSpanNs ? std::optional(rate_.span_ns()) : std::nullopt;
}

bool ReferenceFilter::EndPoll() {
  window_.EndPoll();
  return slow_replies_.EndPoll();
}

// The reference may or may not have gone through with the leap second, and the next exchange shows
// which. No rate can be measured across that step.
void ReferenceFilter::CoverPastLeap() {
  window_.Widen(leap_.may_insert * kNsPerSec, leap_.may_drop * kNsPerSec);
  rate_ = {};
  leap_ = {};
}

// Whether the exchange is far slower than usual, agrees with the bound, and would only widen it.
bool ReferenceFilter::IsHeldUp(const Exchange& exchange, const RateLimits& limits) const {
  if (!slow_replies_.IsHeldUp(DelayNs(exchange, limits))) return false;
  const std::optional<Estimate> estimate = At(exchange.received, limits);
  if (!estimate || !estimate->confirmed) return false;
  const Range newest_ns = TimeAtReceipt(exchange, estimate->period_q64);
  return newest_ns.Overlaps(estimate->time_ns) && newest_ns.width() > estimate->time_ns.width();
}

// An error that the reference states now may have been there before.
void ReferenceFilter::CoverStatedError(int64_t error_ns) {
  const int64_t more_ns = std::max<int64_t>(error_ns - covered_error_ns_, 0);
  window_.Widen(more_ns, more_ns);
  covered_error_ns_ += more_ns;
}

// False if the reference has changed, so that its older exchanges no longer count.
bool ReferenceFilter::AddToRate(const Exchange& exchange, const RateLimits& limits) {
  const bool same_clock =
      latest_ && rate_.size() > 0 && Ticks(latest_->received, exchange.received) > 0 &&
      exchange.origin == latest_->origin && exchange.error_ns <= 2 * latest_->error_ns;
  if (!same_clock) rate_ = {};
  const bool steady = rate_.Add(exchange, limits.wander_ppb);

  // Once overruled, the raw clock is not believed again until the exchanges agree with it.
  if (RefutesRawClock(limits) && RateStandsAlone(limits)) overrules_raw_clock_ = true;
  if (limits.period_q64.Holds(rate_.robust_q64())) overrules_raw_clock_ = false;
  return same_clock && steady;
}

ReferenceFilter::Outcome ReferenceFilter::Begin(const Exchange& exchange, const Range& time_ns) {
  latest_ = exchange;
  window_ = Window(time_ns);
  covered_error_ns_ = exchange.error_ns;
  agreeing_since_ = exchange.received;
  confirmed_ = false;
  return Outcome::kBegun;
}

// Pauses of the VM lengthen the run by the reference's clock alone, so the raw clock times it too.
bool ReferenceFilter::RateStandsAlone(const RateLimits& limits) const {
  const Int128 raw_span_ns = ElapsedNs(limits.period_q64.high, rate_.span_ticks(), Round::kUp);
  return rate_.span_ns() >= kStandAloneNs && raw_span_ns >= kStandAloneNs / 2 &&
         rate_.size() >= kStandAloneExchanges && rate_.robust_q64().high < kAnyPeriod.high;
}

bool ReferenceFilter::RefutesRawClock(const RateLimits& limits) const {
  return !rate_.proven_q64().Overlaps(limits.period_q64);
}

// Empty while the exchanges and the raw clock give different rates.
std::optional<Range> ReferenceFilter::PeriodQ64(const RateLimits& limits) const {
  const Range own_q64 = WidenedByPpb(rate_.robust_q64(), limits.wander_ppb);
  if (overrules_raw_clock_) return RateStandsAlone(limits) ? std::optional(own_q64) : std::nullopt;
  if (RefutesRawClock(limits)) return std::nullopt;
  // A rate that few counters have is more likely a slew, whose end a slow exchange would not show.
  const bool may_be_slew = !own_q64.Overlaps(limits.usual_q64) && rate_.span_ns() < kSettledSpanNs;
  return Intersection(may_be_slew ? Hull(own_q64, limits.usual_q64) : own_q64, limits.period_q64);
}

}  // namespace vmclock::measure
