#include "core/measure/majority.h"

#include <algorithm>
#include <functional>

namespace vmclock::measure {
namespace {

// A voter's estimate, at the moment of the vote.
struct Ballot {
  size_t voter;
  bool answering;
  uint64_t heard_at;  // on the counter
  Estimate estimate;
  Range time_ns;  // with any leap second allowed for
};

using Ballots = std::vector<Ballot>;

struct Agreement {
  Range time_ns;
  Range period_q64;
};

template <typename Test>
Ballots Those(const Ballots& ballots, Test test) {
  Ballots those;
  std::copy_if(ballots.begin(), ballots.end(), std::back_inserter(those), test);
  return those;
}

Ballots Overlapping(const Ballots& ballots, const Range& time_ns) {
  return Those(ballots, [&](const Ballot& ballot) { return ballot.time_ns.Overlaps(time_ns); });
}

const Range& TimeOf(const Ballot& ballot) { return ballot.time_ns; }
const Range& PeriodOf(const Ballot& ballot) { return ballot.estimate.period_q64; }

// From the first to the last value that `count` of the ranges hold (Marzullo).
std::optional<Range> Covered(const Ballots& ballots, const Range& (*range_of)(const Ballot&),
                             size_t count) {
  std::optional<Range> hull;
  for (const Ballot& candidate : ballots) {
    for (const Int128 end : {range_of(candidate).low, range_of(candidate).high}) {
      const auto holds = [&](const Ballot& ballot) { return range_of(ballot).Holds(end); };
      if (static_cast<size_t>(std::count_if(ballots.begin(), ballots.end(), holds)) < count)
        continue;
      hull = Hull(hull.value_or(Range{end, end}), {end, end});
    }
  }
  return hull;
}

std::optional<Agreement> Agree(const Ballots& ballots, size_t required, size_t votes) {
  // A small quorum excuses the absent, and not those that disagree.
  const size_t needed = std::max(required, ballots.size() / 2 + 1);
  const std::optional<Range> agreed_ns = Covered(ballots, TimeOf, needed);
  if (!agreed_ns) return std::nullopt;

  // One that is behind the rest may only have missed a pause, so it counts as absent.
  const Ballots present =
      Those(ballots, [&](const Ballot& ballot) { return ballot.time_ns.high >= agreed_ns->low; });
  // The absent may all be honest ones, and liars may be among those that agree. So only this many
  // can be counted on to hold the true values.
  const size_t honest = present.size() - std::min(needed - 1, votes / 2);
  const Range time_ns = *Covered(present, TimeOf, honest);
  const auto period_q64 = Covered(Overlapping(present, time_ns), PeriodOf, honest);
  return period_q64 ? std::optional(Agreement{time_ns, *period_q64}) : std::nullopt;
}

std::optional<Agreement> Decide(const Ballots& ballots, size_t required, size_t votes) {
  const auto answering = [](const Ballot& ballot) { return ballot.answering; };
  const Ballots confirmed =
      Those(ballots, [](const Ballot& ballot) { return ballot.estimate.confirmed; });

  if (const auto agreement = Agree(Those(confirmed, answering), required, votes)) {
    // A dispute is not settled by one side's falling silent.
    const Ballots counted = Those(ballots, [](const Ballot& ballot) {
      return ballot.answering || ballot.estimate.confirmed;
    });
    const bool outnumbered = 2 * Overlapping(counted, agreement->time_ns).size() <= counted.size();
    return outnumbered ? std::nullopt : agreement;
  }

  // Silence is no evidence. The silent may make up the numbers, but may not overrule any part of
  // what has been heard since: they would not know of a pause. Only those that answer can outvote.
  std::optional<Agreement> agreement = Agree(confirmed, required, votes);
  if (!agreement) return std::nullopt;
  const Ballots supporters = Overlapping(confirmed, agreement->time_ns);
  const Ballots heard = Those(ballots, [&](const Ballot& ballot) {
    const auto before = [&](const Ballot& other) {
      return Ticks(other.heard_at, ballot.heard_at) > 0;
    };
    return ballot.answering || std::any_of(supporters.begin(), supporters.end(), before);
  });
  const Ballots agreeing = Overlapping(heard, agreement->time_ns);
  const size_t dissenting = heard.size() - agreeing.size();
  if (dissenting > 0 && dissenting >= Those(supporters, answering).size()) return std::nullopt;
  for (const Ballot& ballot : agreeing) {
    agreement = {Hull(agreement->time_ns, TimeOf(ballot)),
                 Hull(agreement->period_q64, PeriodOf(ballot))};
  }
  return agreement;
}

std::optional<uint64_t> LatestCounter(const std::vector<Voter>& voters) {
  std::optional<uint64_t> latest;
  for (const Voter& voter : voters) {
    const std::optional<Exchange>& exchange = voter.filter->latest();
    if (exchange && (!latest || Ticks(*latest, exchange->received) > 0))
      latest = exchange->received;
  }
  return latest;
}

Ballots BallotsAt(uint64_t counter, const std::vector<Voter>& voters, const RateLimits& limits) {
  Ballots ballots;
  for (size_t i = 0; i < voters.size(); i++) {
    const Voter& voter = voters[i];
    const bool overdue = !voter.answering || voter.age_ns > voter.fresh_for_ns;
    const std::optional<Estimate> estimate =
        voter.filter->At(counter, limits, overdue ? voter.age_ns : 0);
    if (!estimate) continue;
    const Span span = estimate->leap.Widen({estimate->time_ns.low, 0, estimate->time_ns.high});
    ballots.push_back({i,
                       voter.answering,
                       voter.filter->latest()->received,
                       *estimate,
                       {span.earliest_ns, span.latest_ns}});
  }
  return ballots;
}

Projection ProjectionOf(uint64_t counter, const Agreement& agreement) {
  const auto& [time_ns, period_q64] = agreement;
  Projection projection;
  projection.counter = counter;
  projection.time_ns = (time_ns.low + time_ns.high) >> 1;
  projection.error_ns = static_cast<uint64_t>(time_ns.high - projection.time_ns);
  projection.period_q64 = (period_q64.low + period_q64.high) >> 1;
  projection.error_rate_q64 = period_q64.high - projection.period_q64;
  return projection;
}

}  // namespace

Verdict Vote(const std::vector<Voter>& voters, const Quorum& quorum, const RateLimits& limits) {
  Verdict verdict{{}, std::vector<bool>(voters.size())};
  const std::optional<uint64_t> counter = LatestCounter(voters);
  if (!counter) return verdict;
  const Ballots ballots = BallotsAt(*counter, voters, limits);
  const size_t required = quorum.required.value_or(quorum.votes / 2 + 1);
  const std::optional<Agreement> agreement = Decide(ballots, required, quorum.votes);
  if (!agreement || !FitsInt64(agreement->time_ns.low) || !FitsInt64(agreement->time_ns.high) ||
      agreement->period_q64.low <= 0) {
    return verdict;
  }

  Timeline& timeline = verdict.timeline;
  std::vector<Int128> fresh_until_ns;
  int64_t least_error_ns = INT64_MAX;
  for (const Ballot& ballot : Overlapping(ballots, agreement->time_ns)) {
    const Estimate& estimate = ballot.estimate;
    // A leap that is over has been allowed for in the vote.
    if (!estimate.leap.IsOverAt(agreement->time_ns.low))
      timeline.possible_leap.Include(estimate.leap);
    if (!estimate.confirmed) continue;
    const Voter& voter = voters[ballot.voter];
    verdict.agrees[ballot.voter] = true;
    fresh_until_ns.push_back(Int128{voter.filter->latest()->last_ns} + voter.fresh_for_ns);
    least_error_ns = std::min(least_error_ns, voter.filter->latest()->error_ns);
  }
  std::sort(fresh_until_ns.begin(), fresh_until_ns.end(), std::greater<>());

  timeline.projection = ProjectionOf(*counter, *agreement);
  // References that barely overlap are a sign of a mistake, and no reason to be surer than any is.
  timeline.projection.error_ns = std::max<uint64_t>(timeline.projection.error_ns, least_error_ns);
  timeline.has_time = true;
  timeline.status = Status::kSynchronized;
  timeline.fresh_until_ns = fresh_until_ns[required - 1];
  timeline.longest_lead_ns = kCpuSkewNs;
  return verdict;
}

}  // namespace vmclock::measure
