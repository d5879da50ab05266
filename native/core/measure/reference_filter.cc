#include "core/measure/reference_filter.h"

namespace vmclock::measure {
namespace {

// Exchanges that are closer than this may share one glitch, and cannot confirm each other.
constexpr int64_t kConfirmAfterNs = 2 * kNsPerMs;

// What it takes for a rate to be believed against the witness.
constexpr int64_t kStandAloneNs = 20 * kNsPerSec;
constexpr size_t kStandAloneExchanges = 8;

// A server may slew for minutes without owning up, but one that is steady for this long defines the
// rate.
constexpr int64_t kSettledSpanNs = 600 * kNsPerSec;

// A clock that is never steady does not make a run this long, and so is no surprise.
constexpr size_t kSteadyRunExchanges = 8;

// One exchange alone may narrow the window by this, or by any amount if it lands in the middle.
constexpr int64_t kMostNarrowingNs = 10 * kNsPerMs;

bool NarrowsFar(const Range& older_ns, const Range& newest_ns) {
  return older_ns.width() > newest_ns.width() + kMostNarrowingNs &&
         !newest_ns.Holds((older_ns.low + older_ns.high) / 2);
}

}  // namespace

ReferenceFilter::Outcome ReferenceFilter::Add(const Exchange& exchange, const RateLimits& limits) {
  if (leap_.IsOverAt(exchange.first_ns - exchange.error_ns)) {
    latest_.reset();
    leap_ = {};
  }
  leap_.Include(exchange.leap);
  if (leap_.MayBeginBy(exchange.last_ns + exchange.error_ns)) return Outcome::kSkipped;

  const std::optional<Range> before_q64 = PeriodQ64(limits);
  const bool was_steady = rate_.size() >= kSteadyRunExchanges;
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
  window_.Widen(std::max<int64_t>(exchange.error_ns - latest_->error_ns, 0));
  window_.Add(newest_ns, exchange.error_ns, steady && 2 * exchange.error_ns >= latest_->error_ns);
  const int64_t agreed_ticks = Ticks(*agreeing_since_, exchange.received);
  confirmed_ = ElapsedNs(period_q64->low, agreed_ticks, Round::kDown) >= kConfirmAfterNs;
  latest_ = exchange;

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
  // The reference may have been slewing all through the run. To go by that rate for longer than the
  // run would make more of its mistake than it made itself.
  if (overdue_ns > rate_.span_ns() && rate_.span_ns() < kSettledSpanNs) {
    period_q64 = Hull(period_q64, limits.period_q64);
  }
  return Estimate{Aged(window_.bound_ns(), Ticks(latest_->received, counter), period_q64),
                  period_q64, leap_, confirmed_ && known_q64};
}

// False if the reference has changed, so that its older exchanges no longer count.
bool ReferenceFilter::AddToRate(const Exchange& exchange, const RateLimits& limits) {
  const bool same_clock = latest_ && Ticks(latest_->received, exchange.received) > 0 &&
                          exchange.origin == latest_->origin &&
                          exchange.error_ns <= 2 * latest_->error_ns;
  if (!same_clock) rate_ = {};
  const bool steady = rate_.Add(exchange, limits.wander_ppb);

  // Once overruled, the witness is not believed again until the exchanges bear it out.
  if (RefutesRawClock(limits) && RateStandsAlone()) overrules_raw_clock_ = true;
  if (limits.period_q64.Holds(rate_.robust_q64())) overrules_raw_clock_ = false;
  return same_clock && steady;
}

ReferenceFilter::Outcome ReferenceFilter::Begin(const Exchange& exchange, const Range& time_ns) {
  latest_ = exchange;
  window_ = Window(time_ns);
  agreeing_since_ = exchange.received;
  confirmed_ = false;
  return Outcome::kBegun;
}

bool ReferenceFilter::RateStandsAlone() const {
  return rate_.span_ns() >= kStandAloneNs && rate_.size() >= kStandAloneExchanges &&
         rate_.robust_q64().high < kAnyPeriod.high;
}

bool ReferenceFilter::RefutesRawClock(const RateLimits& limits) const {
  return !rate_.proven_q64().Overlaps(limits.period_q64);
}

// Empty while the exchanges and the witness are in dispute.
std::optional<Range> ReferenceFilter::PeriodQ64(const RateLimits& limits) const {
  const Range own_q64 = WidenedByPpb(rate_.robust_q64(), limits.wander_ppb);
  if (overrules_raw_clock_) return RateStandsAlone() ? std::optional(own_q64) : std::nullopt;
  if (RefutesRawClock(limits)) return std::nullopt;
  // A rate that few counters have is more likely a slew, whose end a slow exchange would not show.
  const bool may_be_slew = !own_q64.Overlaps(limits.usual_q64) && rate_.span_ns() < kSettledSpanNs;
  return Intersection(may_be_slew ? Hull(own_q64, limits.usual_q64) : own_q64, limits.period_q64);
}

}  // namespace vmclock::measure
