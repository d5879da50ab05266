#include "core/measure/history.h"

namespace vmclock::measure {
namespace {

// Exchanges that are closer than this may share one glitch, and cannot confirm each other.
constexpr int64_t kConfirmAfterNs = 2 * kNsPerMs;

// What it takes for a rate to be believed against the witness.
constexpr int64_t kStandAloneNs = 20 * kNsPerSec;
constexpr size_t kStandAloneExchanges = 8;

// More than the first few polls leave, so that a clock which is never steady does not loop in them.
constexpr size_t kLongRunExchanges = 16;

// `window`, moved as little as puts it inside `room`, which is wider.
Range MovedInto(const Range& window, const Range& room) {
  const Int128 low = std::clamp(window.low, room.low, room.high - window.width());
  return {low, low + window.width()};
}

}  // namespace

History::Outcome History::Add(const Exchange& exchange, const RateLimits& limits) {
  if (leap_.IsOverAt(exchange.first_ns - exchange.error_ns)) {
    latest_.reset();
    leap_ = {};
  }
  leap_.Include(exchange.leap);
  if (leap_.MayBeginBy(exchange.last_ns + exchange.error_ns)) return Outcome::kSkipped;

  const std::optional<Range> known_q64 = PeriodQ64(limits);
  const Range before_q64 = known_q64.value_or(limits.period_q64);
  const int64_t ticks = latest_ ? Ticks(latest_->received, exchange.received) : 0;
  const bool same_clock =
      ticks > 0 && exchange.origin == latest_->origin && exchange.error_ns <= 2 * latest_->error_ns;
  const bool long_run = rate_.size() >= kLongRunExchanges;
  if (!same_clock) rate_ = {};
  const bool steady = rate_.Add(exchange, limits.wander_ppb) && same_clock;
  WeighWitness(limits);

  const std::optional<Range> period_q64 = PeriodQ64(limits);
  const Range newest_ns = TimeAtReceipt(exchange, period_q64.value_or(limits.period_q64));
  if (!latest_) return Begin(exchange, newest_ns);
  if (!period_q64 || !known_q64) {
    // With the rate in dispute, the old window says nothing of now.
    Begin(exchange, newest_ns);
    return known_q64 ? Outcome::kContradicted : period_q64 ? Outcome::kBegun : Outcome::kAdded;
  }
  if (ticks <= 0 || !Aged(bound_ns_, ticks, before_q64).Overlaps(newest_ns)) {
    Begin(exchange, newest_ns);
    // It may be the false one itself, so it does not count towards the two that must agree.
    agreeing_since_.reset();
    leap_ = exchange.leap;
    return Outcome::kContradicted;
  }
  if (!agreeing_since_) return Begin(exchange, newest_ns);

  const bool unchanged = steady && 2 * exchange.error_ns >= latest_->error_ns;
  Narrow(exchange, newest_ns, Aged(window_ns_, ticks, before_q64), unchanged);
  const int64_t agreed_ticks = Ticks(*agreeing_since_, exchange.received);
  confirmed_ = ElapsedNs(period_q64->low, agreed_ticks, Round::kDown) >= kConfirmAfterNs;
  latest_ = exchange;
  return long_run && !steady ? Outcome::kRateDropped : Outcome::kAdded;
}

std::optional<Estimate> History::At(uint64_t counter, const RateLimits& limits) const {
  if (!latest_ || Ticks(latest_->received, counter) < 0) return std::nullopt;
  const std::optional<Range> known_q64 = PeriodQ64(limits);
  const Range period_q64 = known_q64.value_or(limits.period_q64);
  return Estimate{Aged(bound_ns_, Ticks(latest_->received, counter), period_q64), period_q64, leap_,
                  confirmed_ && known_q64};
}

History::Outcome History::Begin(const Exchange& exchange, const Range& time_ns) {
  latest_ = exchange;
  window_ns_ = bound_ns_ = time_ns;
  window_error_ns_ = exchange.error_ns;
  agreeing_since_ = exchange.received;
  confirmed_ = false;
  return Outcome::kBegun;
}

// The older window is not intersected with the newest exchange, but moved into it. Where the two
// differ it may be because the reference has corrected a mistake, and the overlap would keep that
// mistake and grow narrower around it.
void History::Narrow(const Exchange& exchange, const Range& newest_ns, Range older_ns,
                     bool unchanged) {
  const int64_t error_ns = std::max(window_error_ns_, exchange.error_ns);
  older_ns = older_ns.Widened(error_ns - window_error_ns_);
  const bool older_is_better = unchanged && older_ns.width() < newest_ns.width();
  window_ns_ = bound_ns_ = older_is_better ? MovedInto(older_ns, newest_ns) : newest_ns;
  window_error_ns_ = older_is_better ? error_ns : exchange.error_ns;

  // A move of more than jitter would cause may mean that the newest is the false one, by less than
  // its round trip can show. So the bound keeps both until the next exchange tells.
  const Int128 trip_ns = newest_ns.width() - 2 * exchange.error_ns;
  if (older_ns.Widened(trip_ns / 8).Holds(window_ns_)) return;
  bound_ns_ = Hull(window_ns_, Intersection(older_ns, newest_ns.Widened(trip_ns)));
}

// Once overruled, the witness is not believed again until the exchanges bear it out.
void History::WeighWitness(const RateLimits& limits) {
  if (RefutesWitness(limits) && RateStandsAlone()) overrules_witness_ = true;
  if (limits.period_q64.Holds(rate_.robust_q64())) overrules_witness_ = false;
}

bool History::RateStandsAlone() const {
  return rate_.span_ns() >= kStandAloneNs && rate_.size() >= kStandAloneExchanges &&
         rate_.robust_q64().high < kAnyPeriod.high;
}

bool History::RefutesWitness(const RateLimits& limits) const {
  return !rate_.proven_q64().Overlaps(limits.period_q64);
}

// Empty while the exchanges and the witness are in dispute.
std::optional<Range> History::PeriodQ64(const RateLimits& limits) const {
  const Range own_q64 = WidenedByPpb(rate_.robust_q64(), limits.wander_ppb);
  if (overrules_witness_) return RateStandsAlone() ? std::optional(own_q64) : std::nullopt;
  if (RefutesWitness(limits)) return std::nullopt;
  return Intersection(own_q64, limits.period_q64);
}

}  // namespace vmclock::measure
