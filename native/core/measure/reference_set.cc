#include "core/measure/reference_set.h"

namespace vmclock::measure {
namespace {

// A bound is free-running once this many polls have gone unanswered, and a little longer.
constexpr int kFreshPolls = 3;
constexpr int64_t kGraceNs = 250 * kNsPerMs;

}  // namespace

void ReferenceSet::AddExchange(size_t index, const Exchange& exchange, const RateLimits& limits,
                               int64_t now_ns) {
  using Outcome = ReferenceFilter::Outcome;
  Member& member = members_[index];
  const Outcome outcome = member.filter.Add(exchange, limits);
  if (outcome == Outcome::kSetAside) return;
  member.latest = exchange;
  member.latest_at_ns = now_ns;
  const int64_t trip_ticks = Ticks(exchange.sent, exchange.received);
  const auto trip_ns =
      static_cast<int64_t>(ElapsedNs(limits.period_q64.low, trip_ticks, Round::kUp));
  member.fresh_for_ns = kFreshPolls * (member.scheduler->poll_ns() + trip_ns) + kGraceNs;
  if (outcome == Outcome::kAdded || outcome == Outcome::kSkipped) return;
  if (outcome != Outcome::kNarrower) member.scheduler->WarmUp();
  // The bound still holds after these two, so they may not spend what a migration will need.
  if (outcome == Outcome::kNarrower || outcome == Outcome::kUnsteady)
    return member.scheduler->Confirm();
  member.scheduler->Hurry();
  if (outcome != Outcome::kContradicted) return;

  member.contradictions++;
  // If the VM was paused, the others are as far behind, and have yet to find out. One that was
  // outvoted already does not get to take the bound away like this.
  if (!member.agrees) return;
  for (Member& other : members_) {
    other.filter.Unconfirm();
    other.scheduler->Hurry();
  }
}

void ReferenceSet::Restart() {
  for (Member& member : members_) {
    member.filter = {};
    member.scheduler->Restart();
  }
}

Timeline ReferenceSet::Decide(const Quorum& quorum, const RateLimits& limits, int64_t now_ns) {
  std::vector<Voter> voters;
  for (Member& member : members_) {
    const bool awaits_more =
        member.scheduler->polling() || (member.filter.PollIsSlow() && member.scheduler->Repeat());
    if (!awaits_more && member.filter.EndPoll()) member.scheduler->Confirm();
    voters.push_back(
        {&member.filter, member.answering(), member.fresh_for_ns, now_ns - member.latest_at_ns});
  }
  const Verdict verdict = Vote(voters, quorum, limits);
  for (size_t i = 0; i < members_.size(); i++) members_[i].agrees = verdict.agrees[i];
  return verdict.timeline;
}

}  // namespace vmclock::measure
