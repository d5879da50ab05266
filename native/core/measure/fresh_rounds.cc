#include "core/measure/fresh_rounds.h"

#include <algorithm>
#include <utility>

namespace vmclock::measure {
namespace {

// Callers that are still waiting ask again well within this.
constexpr int64_t kLapseAfterNs = 100 * kNsPerMs;

// A request with no answer is repeated after this long. From the fourth repeat on, each wait is a
// quarter longer than the last, up to a second.
constexpr int64_t kRetryAfterNs = 4 * kNsPerMs;
constexpr int kPromptRetries = 4;
constexpr int kMostRetriesCounted = 32;
constexpr int64_t kLongestRetryNs = kNsPerSec;

// A stamp raises every later one from its clock, so one wild reply would do lasting harm. An answer
// that is further than this beyond the bound is held back until the bound bears it out.
constexpr int64_t kMostBeyondBoundNs = kNsPerMs;

int64_t RetryGapNs(int fruitless_requests) {
  int64_t gap_ns = kRetryAfterNs;
  for (int i = kPromptRetries; i < fruitless_requests; i++) gap_ns += gap_ns / 4;
  return std::min(gap_ns, kLongestRetryNs);
}

// Around a leap second, a later moment can have an earlier time.
bool MayBeInLeapSecond(const Exchange& exchange, const PossibleLeap& leap) {
  return leap.MayBeginBy(exchange.last_ns + exchange.error_ns) &&
         !leap.IsOverAt(exchange.first_ns - exchange.error_ns);
}

}  // namespace

void FreshRounds::Ask(int64_t now_ns) {
  wanted_ = begun_ + 1;
  lapses_at_ns_ = now_ns + kLapseAfterNs;
}

void FreshRounds::Collect(int64_t now_ns) {
  for (size_t i = 0; i < members_.size(); i++)
    members_[i].collected = references_[i]->CollectFresh(now_ns);
}

void FreshRounds::Use(bool same_machine, const RateLimits& limits, int64_t now_ns) {
  for (size_t i = 0; i < members_.size(); i++) {
    Member& member = members_[i];
    const std::optional<FreshExchange> fresh = std::exchange(member.collected, std::nullopt);
    if (!fresh || !same_machine) continue;
    const Exchange& exchange = fresh->exchange;
    // A server stops announcing a leap second as it takes it, but the filter remembers.
    const PossibleLeap known_leap = reference_set_[i].filter.possible_leap();
    if (MayBeInLeapSecond(exchange, exchange.leap) || MayBeInLeapSecond(exchange, known_leap))
      continue;
    member.reply = {fresh->round, exchange.first_ns + exchange.error_ns};
    reference_set_.AddFreshExchange(i, exchange, limits, now_ns);
  }
}

void FreshRounds::Decide(std::optional<size_t> quorum, const Reading& bound) {
  size_t votes = 0, answering = 0;
  for (size_t i = 0; i < members_.size(); i++) {
    votes += reference_set_[i].has_vote;
    answering += reference_set_[i].has_vote && references_[i]->scheduler().answering();
  }
  // As for the bound, a small quorum excuses only the absent, and not those that may not be asked.
  const size_t required = std::max(quorum.value_or(votes / 2 + 1), answering / 2 + 1);
  support_ = SupportOf(required);
  if (!IsBounded(bound.status)) {
    // The reply that took the bound away may be the false one.
    for (Member& member : members_) member.reply.reset();
    held_.reset();
    return;
  }

  const auto is_near_bound = [&](const FreshAnswer& answer) {
    return answer.latest_ns - kMostBeyondBoundNs <= bound.latest_ns;
  };
  // Later rounds may all be as far ahead, so the least one is kept for the bound to reach.
  if (const auto newest = MajorityAnswer(required); newest && newest->round > answer_.round) {
    if (!held_ || is_near_bound(*newest) || newest->latest_ns < held_->latest_ns) held_ = newest;
  }
  if (held_ && is_near_bound(*held_)) answer_ = *std::exchange(held_, std::nullopt);

  for (Member& member : members_) {
    if (!member.reply || member.reply->round > answer_.round) continue;
    member.reply.reset();
    member.fruitless_requests = 0;
  }
}

void FreshRounds::Advance(int64_t now_ns, const std::function<void(uint64_t)>& announce) {
  if (due_ns(now_ns) > now_ns) return;
  announce(++begun_);
  for (size_t i = 0; i < members_.size(); i++) {
    if (DueNs(i) > now_ns) continue;
    Member& member = members_[i];
    member.sent_round = begun_;
    member.sent_ns = now_ns;
    member.paid_off_ns = std::max(member.paid_off_ns, now_ns) + references_[i]->fresh_slot_ns();
    member.fruitless_requests = std::min(member.fruitless_requests + 1, kMostRetriesCounted);
    references_[i]->SendFresh(begun_, now_ns);
  }
}

int64_t FreshRounds::due_ns(int64_t now_ns) const {
  if (answer_.round >= wanted_ || now_ns >= lapses_at_ns_) return INT64_MAX;
  // The turn at the lapse lets the sampler listen for requests again.
  int64_t due_ns = lapses_at_ns_;
  if (support_ != FreshSupport::kMeasured) return due_ns;
  for (size_t i = 0; i < members_.size(); i++) due_ns = std::min(due_ns, DueNs(i));
  return due_ns;
}

bool FreshRounds::CanAsk(size_t index) const {
  return reference_set_[index].has_vote &&
         references_[index]->fresh_support() == FreshSupport::kMeasured;
}

int64_t FreshRounds::DueNs(size_t index) const {
  if (!CanAsk(index)) return INT64_MAX;
  const Member& member = members_[index];
  const Reference& reference = *references_[index];
  if (reference.scheduler().slowed()) return member.sent_ns + reference.scheduler().poll_ns();

  const int64_t affordable_ns = member.paid_off_ns - (kFreshBurst - 1) * reference.fresh_slot_ns();
  const bool is_retry = member.sent_round >= wanted_ || member.fruitless_requests > kPromptRetries;
  return std::max(affordable_ns,
                  member.sent_ns + (is_retry ? RetryGapNs(member.fruitless_requests) : 0));
}

FreshSupport FreshRounds::SupportOf(size_t required) const {
  size_t able = 0, starting = 0;
  FreshSupport cause = FreshSupport::kStarting;
  for (size_t i = 0; i < members_.size(); i++) {
    if (!reference_set_[i].has_vote) continue;
    const FreshSupport support = references_[i]->fresh_support();
    able += support == FreshSupport::kMeasured;
    starting += support == FreshSupport::kStarting;
    if (support != FreshSupport::kMeasured && support != FreshSupport::kStarting) cause = support;
  }
  if (able >= required) return FreshSupport::kMeasured;
  return able + starting >= required ? FreshSupport::kStarting : cause;
}

// The newest round that a majority has answered. Any majority has an honest member, so the largest
// of its times is safe, and the majority with the least such time is taken.
std::optional<FreshAnswer> FreshRounds::MajorityAnswer(size_t required) const {
  std::vector<FreshAnswer> replies;
  for (size_t i = 0; i < members_.size(); i++) {
    if (CanAsk(i) && members_[i].reply) replies.push_back(*members_[i].reply);
  }
  if (replies.size() < required) return std::nullopt;

  std::sort(replies.begin(), replies.end(),
            [](const FreshAnswer& a, const FreshAnswer& b) { return a.round > b.round; });
  const uint64_t round = replies[required - 1].round;
  std::vector<int64_t> times_ns;
  for (const FreshAnswer& reply : replies) {
    if (reply.round >= round) times_ns.push_back(reply.latest_ns);
  }
  std::sort(times_ns.begin(), times_ns.end());
  return FreshAnswer{round, times_ns[required - 1]};
}

}  // namespace vmclock::measure
