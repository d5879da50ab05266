#include "core/measure/reference_set.h"

#include <algorithm>
#include <functional>

namespace vmclock::measure {
namespace {

// A bound is free-running once this many polls have gone unanswered, and a little longer.
constexpr int kFreshPolls = 3;
constexpr int64_t kGraceNs = 250 * kNsPerMs;

}  // namespace

void ReferenceSet::AddExchange(size_t index, const Exchange& exchange, const RateLimits& limits,
                               int64_t now_ns) {
  AddToFilter(&members_[index], exchange, limits, now_ns, /*may_hurry=*/true);
}

void ReferenceSet::AddFreshExchange(size_t index, const Exchange& exchange,
                                    const RateLimits& limits, int64_t now_ns) {
  const ReferenceFilter& filter = members_[index].filter;
  if (filter.latest()) {
    const bool is_newest = Ticks(filter.latest()->received, exchange.received) > 0;
    if (!is_newest) return;
    const Estimate estimate = *filter.At(exchange.received, limits);
    if (estimate.confirmed &&
        estimate.time_ns.Overlaps(TimeAtReceipt(exchange, estimate.period_q64)))
      return;
  }
  AddToFilter(&members_[index], exchange, limits, now_ns, /*may_hurry=*/false);
}

void ReferenceSet::AddToFilter(Member* member, const Exchange& exchange, const RateLimits& limits,
                               int64_t now_ns, bool may_hurry) {
  using Outcome = ReferenceFilter::Outcome;
  const Outcome outcome = member->filter.Add(exchange, limits);
  if (outcome == Outcome::kSetAside) return;
  member->scheduler->NoteUsedReply();
  member->latest = exchange;
  member->latest_at_ns = now_ns;
  const int64_t trip_ticks = Ticks(exchange.sent, exchange.received);
  const auto trip_ns =
      static_cast<int64_t>(ElapsedNs(limits.period_q64.low, trip_ticks, Round::kUp));
  member->fresh_for_ns = kFreshPolls * (member->scheduler->poll_ns() + trip_ns) + kGraceNs;
  if (outcome == Outcome::kAdded || outcome == Outcome::kSkipped) return;
  if (outcome != Outcome::kNarrower) member->scheduler->WarmUp();
  // The bound still holds after these two, so they may not spend what a migration will need.
  if (outcome == Outcome::kNarrower || outcome == Outcome::kUnsteady)
    return member->scheduler->Confirm();
  if (may_hurry) member->scheduler->Hurry();
  if (outcome != Outcome::kContradicted) return;

  member->contradictions++;
  // If the VM was paused, the others are as far behind, and have yet to find out. One that was
  // outvoted already does not get to take the bound away like this.
  if (!member->agrees) return;
  for (Member& other : members_) {
    other.filter.Unconfirm();
    if (may_hurry) other.scheduler->Hurry();
  }
}

void ReferenceSet::Restart() {
  for (Member& member : members_) {
    member.filter = {};
    member.scheduler->Restart();
  }
}

void ReferenceSet::UpdateVote(size_t index, bool claims_vote) {
  Member& member = members_[index];
  const bool has_bound =
      std::any_of(members_.begin(), members_.end(), std::mem_fn(&Member::agrees));
  const bool bound_is_measured =
      std::any_of(members_.begin(), members_.end(),
                  [](const Member& each) { return each.agrees && each.answering; });
  // Only then, so that no dispute is settled by one side's dying, and no outage takes the bound.
  if (!claims_vote && bound_is_measured) Forget(index);
  // A vote that has nothing to say yet would raise the quorum, and could take the bound away.
  member.has_vote = member.filter.confirmed() || (claims_vote && (member.has_vote || !has_bound));
}

Timeline ReferenceSet::Decide(std::optional<size_t> required, const RateLimits& limits,
                              int64_t now_ns) {
  decided_ns_ = now_ns;
  Quorum quorum{0, required};
  std::vector<Voter> voters;
  for (Member& member : members_) {
    quorum.votes += member.has_vote;
    const bool awaits_more =
        member.scheduler->polling() || (member.filter.PollIsSlow() && member.scheduler->Repeat());
    if (!awaits_more && member.filter.EndPoll()) member.scheduler->Confirm();
    member.answering = now_ns < member.scheduler->silent_from_ns();
    voters.push_back(
        {&member.filter, member.answering, member.fresh_for_ns, now_ns - member.latest_at_ns});
  }
  const Verdict verdict = Vote(voters, quorum, limits);
  for (size_t i = 0; i < members_.size(); i++) members_[i].agrees = verdict.agrees[i];
  return verdict.timeline;
}

int64_t ReferenceSet::due_ns() const {
  int64_t due_ns = INT64_MAX;
  for (const Member& member : members_) {
    if (member.answering) due_ns = std::min(due_ns, member.scheduler->silent_from_ns());
    const std::optional<int64_t> trusted_ns = member.filter.RateTrustedForNs();
    if (!trusted_ns) continue;
    const int64_t expires_ns =
        member.latest_at_ns + std::max(*trusted_ns, member.answering ? member.fresh_for_ns : 0) + 1;
    if (expires_ns > decided_ns_) due_ns = std::min(due_ns, expires_ns);
  }
  return due_ns;
}

}  // namespace vmclock::measure
