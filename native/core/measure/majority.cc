#include "core/measure/majority.h"

#include <algorithm>
#include <functional>
#include <optional>

namespace vmclock::measure {
namespace {

// From the first to the last value that `quorum` of the ranges hold (Marzullo).
std::optional<Range> Covered(const std::vector<Range>& ranges, size_t quorum) {
  std::optional<Range> hull;
  for (const Range& candidate : ranges) {
    for (const Int128 end : {candidate.low, candidate.high}) {
      const auto holds = [&](const Range& range) { return range.Holds(end); };
      if (static_cast<size_t>(std::count_if(ranges.begin(), ranges.end(), holds)) < quorum)
        continue;
      hull = hull ? Range{std::min(hull->low, end), std::max(hull->high, end)} : Range{end, end};
    }
  }
  return hull;
}

std::optional<uint64_t> LatestCounter(const std::vector<Voter>& voters) {
  std::optional<uint64_t> latest;
  for (const Voter& voter : voters) {
    if (voter.history->empty()) continue;
    const uint64_t received = voter.history->latest().received;
    if (!latest || static_cast<int64_t>(received - *latest) > 0) latest = received;
  }
  return latest;
}

Range WithLeap(const Estimate& estimate) {
  const Span span = estimate.leap.Widen({estimate.time_ns.low, 0, estimate.time_ns.high});
  return {span.earliest_ns, span.latest_ns};
}

Projection ProjectionOf(uint64_t counter, const Range& time_ns, const Range& period_q64) {
  Projection projection;
  projection.counter = counter;
  projection.time_ns = (time_ns.low + time_ns.high) >> 1;
  projection.error_ns = static_cast<uint64_t>(time_ns.high - projection.time_ns);
  projection.period_q64 = (period_q64.low + period_q64.high) >> 1;
  projection.error_rate_q64 = period_q64.high - projection.period_q64;
  return projection;
}

}  // namespace

Verdict Vote(const std::vector<Voter>& voters, size_t seats, int64_t wander_ppb) {
  Verdict verdict{{}, std::vector<bool>(voters.size())};
  const size_t quorum = seats / 2 + 1;
  const std::optional<uint64_t> counter = LatestCounter(voters);
  if (!counter) return verdict;

  std::vector<std::optional<Estimate>> estimates;
  std::vector<Range> times_ns;
  for (const Voter& voter : voters) {
    estimates.push_back(voter.history->At(*counter, wander_ppb));
    if (estimates.back()) times_ns.push_back(WithLeap(*estimates.back()));
  }
  if (!Covered(times_ns, quorum)) return verdict;

  // The servers with nothing to say may all be honest ones, and a liar may be among those that
  // agree. So only this many can be counted on to hold the true values.
  const size_t honest = quorum - (seats - times_ns.size());
  const std::optional<Range> time_ns = Covered(times_ns, honest);
  if (!FitsInt64(time_ns->low) || !FitsInt64(time_ns->high)) return verdict;

  std::vector<Range> periods_q64;
  std::vector<Int128> fresh_until_ns;
  LeapDoubt leap;
  for (size_t i = 0; i < voters.size(); i++) {
    if (!estimates[i] || !WithLeap(*estimates[i]).Overlaps(*time_ns)) continue;
    verdict.agrees[i] = true;
    periods_q64.push_back(estimates[i]->period_q64);
    fresh_until_ns.push_back(Int128{voters[i].history->latest().last_ns} + voters[i].fresh_for_ns);
    // A leap that is over has been allowed for in the vote.
    if (!estimates[i]->leap.IsOverAt(time_ns->low)) leap.Include(estimates[i]->leap);
  }
  const std::optional<Range> period_q64 = Covered(periods_q64, honest);
  if (!period_q64 || period_q64->low + period_q64->high <= 1) return verdict;

  std::sort(fresh_until_ns.begin(), fresh_until_ns.end(), std::greater<>());
  Timeline& timeline = verdict.timeline;
  timeline.projection = ProjectionOf(*counter, *time_ns, *period_q64);
  timeline.leap_doubt = leap;
  timeline.has_time = true;
  timeline.status = Status::kSynchronized;
  timeline.fresh_until_ns = fresh_until_ns[quorum - 1];
  timeline.longest_lead_ns = kCpuSkewNs;
  return verdict;
}

}  // namespace vmclock::measure
