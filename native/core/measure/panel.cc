#include "core/measure/panel.h"

namespace vmclock::measure {
namespace {

// A bound is free-running once this many polls have gone unanswered, and a little longer.
constexpr int kFreshPolls = 3;
constexpr int64_t kGraceNs = 250 * kNsPerMs;

}  // namespace

void Panel::Hear(size_t index, const Exchange& exchange, const RateLimits& limits, int64_t now_ns) {
  using Outcome = History::Outcome;
  Member& member = members_[index];
  member.latest = exchange;
  member.latest_at_ns = now_ns;
  const int64_t trip_ticks = Ticks(exchange.sent, exchange.received);
  const auto trip_ns =
      static_cast<int64_t>(ElapsedNs(limits.period_q64.low, trip_ticks, Round::kUp));
  member.fresh_for_ns = kFreshPolls * (member.pace->poll_ns() + trip_ns) + kGraceNs;
  const Outcome outcome = member.history.Add(exchange, limits);
  if (outcome == Outcome::kAdded || outcome == Outcome::kSkipped) return;
  if (outcome != Outcome::kNarrower) member.pace->WarmUp();
  // The bound still holds after these two, so they may not spend what a migration will need.
  if (outcome == Outcome::kNarrower || outcome == Outcome::kUnsteady) return member.pace->Confirm();
  member.pace->Hurry();
  if (outcome != Outcome::kContradicted) return;

  member.contradictions++;
  // If the VM was paused, the others are as far behind, and have yet to find out. One that was
  // outvoted already does not get to take the bound away like this.
  if (!member.agrees) return;
  for (Member& other : members_) {
    other.history.Doubt();
    other.pace->Hurry();
  }
}

void Panel::Restart() {
  for (Member& member : members_) {
    member.history = {};
    member.pace->Restart();
  }
}

Timeline Panel::Decide(const Electorate& electorate, const RateLimits& limits, int64_t now_ns) {
  std::vector<Voter> voters;
  for (Member& member : members_) {
    const bool awaits_more =
        member.pace->polling() || (member.history.PollIsSlow() && member.pace->Repeat());
    if (!awaits_more) member.history.EndPoll();
    voters.push_back({&member.history, member.pace->answering(), member.fresh_for_ns,
                      now_ns - member.latest_at_ns});
  }
  const Verdict verdict = Vote(voters, electorate, limits);
  for (size_t i = 0; i < members_.size(); i++) members_[i].agrees = verdict.agrees[i];
  return verdict.timeline;
}

}  // namespace vmclock::measure
