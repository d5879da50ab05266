#include "core/measure/rate.h"

#include <cstdlib>

namespace vmclock::measure {
namespace {

// Every pair of them is compared at each exchange.
constexpr size_t kMostExchanges = 24;

// Exchanges older than this are dropped, because the counter's rate may have changed since.
constexpr int64_t kLongestSpanNs = 1024 * kNsPerSec;

// A clock that moves by more than this part of its error is correcting itself. It may have been
// wrong, or its source may be changing its rate, and its error shows neither until later.
constexpr int kJitterDivisor = 4;

int64_t TripTicks(const Exchange& exchange) { return Ticks(exchange.sent, exchange.received); }

}  // namespace

bool Rate::Add(const Exchange& exchange, int64_t wander_ppb) {
  // An error that the reference admits now may have been there before.
  for (Exchange& older : run_) older.error_ns = std::max(older.error_ns, exchange.error_ns);
  run_.push_back(exchange);
  const Range own_q64 = MeanPeriodQ64(0, size(), kJitterDivisor);
  const bool steady = WidenedByPpb(own_q64, wander_ppb).low <= own_q64.high;
  if (!steady) run_ = {exchange};
  if (size() > kMostExchanges) Thin();

  proven_q64_ = MeanPeriodQ64(0, size());
  // A step spoils only one half, and a false exchange in the middle spoils them in opposite ways.
  const size_t middle = Middle();
  robust_q64_ = Hull(MeanPeriodQ64(0, middle + 1), MeanPeriodQ64(middle, size()));
  return steady;
}

// The ends cross if the pairs' means differ, as the wander lets them.
Range Rate::MeanPeriodQ64(size_t begin, size_t end, int error_divisor) const {
  Range period_q64 = kAnyPeriod;
  for (size_t later = begin; later < end; later++) {
    for (size_t earlier = begin; earlier < later; earlier++) {
      const int64_t errors_ns = (run_[earlier].error_ns + run_[later].error_ns) / error_divisor;
      period_q64 = Intersection(period_q64, PeriodBetween(run_[earlier], run_[later], errors_ns));
    }
  }
  return period_q64;
}

// In time, not in number.
size_t Rate::Middle() const {
  const int64_t middle_ns = run_.front().last_ns + span_ns() / 2;
  const auto nearer = [&](const Exchange& a, const Exchange& b) {
    return std::abs(a.last_ns - middle_ns) < std::abs(b.last_ns - middle_ns);
  };
  return std::min_element(run_.begin(), run_.end(), nearer) - run_.begin();
}

// Drops the slower of the two closest, so that quick exchanges are left, evenly spread. The newest
// stays, since the next is compared with it.
void Rate::Thin() {
  const auto gap_ticks = [&](size_t i) { return Ticks(run_[i].received, run_[i + 1].received); };
  size_t dropped = 0;
  if (span_ns() <= kLongestSpanNs) {
    for (size_t i = 1; i + 2 < size(); i++) {
      if (gap_ticks(i) < gap_ticks(dropped)) dropped = i;
    }
    dropped += TripTicks(run_[dropped + 1]) > TripTicks(run_[dropped]);
  }
  run_.erase(run_.begin() + dropped);
}

}  // namespace vmclock::measure
