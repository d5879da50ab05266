#include "core/measure/poll_scheduler.h"

#include <algorithm>
#include <utility>

#include "core/os_clock.h"

namespace vmclock::measure {
namespace {

constexpr int kMostJitterPercent = 50;

// The first wait after a poll that failed while the gaps were still short.
constexpr int64_t kFirstRetryNs = kNsPerSec;

// An urgent poll is sent again promptly until it has been failing for this long.
constexpr int64_t kUrgentForNs = 200 * kNsPerMs;

constexpr int64_t kSparingNs = 25 * kNsPerSec;

}  // namespace

int64_t PollScheduler::due_ns() const {
  const int64_t regular_ns = RegularDueNs();
  if (prompt_polls_ > 0 && HasTokenFor(Use::kGetBound))
    return std::min(ended_ns_ + prompt_gap_ns_, regular_ns);
  if (slowed() || !answering() || !HasTokenFor(Use::kWarmUp)) return regular_ns;
  return std::min(ended_ns_ + gap_ns(), regular_ns);
}

void PollScheduler::BeginPoll(int64_t now_ns) {
  if (now_ns < RegularDueNs()) {
    early_polls_.NoteEarlyPoll();
  } else {
    early_polls_.NoteRegularPoll();
  }
  began_ns_ = ended_ns_ = now_ns;
  polling_ = true;
  latest_was_prompt_ = prompt_polls_ > 0;
  latest_was_repeat_ = std::exchange(repeat_is_next_, false);
  prompt_polls_ = std::max(prompt_polls_ - 1, 0);
  prompt_gap_ns_ = limits_.first_gap_ns;
  jitter_percent_ = static_cast<int>(random_() % (kMostJitterPercent + 1));
}

void PollScheduler::ExpectReplyBy(int64_t deadline_ns) {
  deadline_ns_ = deadline_ns;
  silent_from_ns_ = std::min(silent_from_ns_, deadline_ns);
}

void PollScheduler::EndPoll(int64_t now_ns, Result result) {
  ended_ns_ = now_ns;
  polling_ = false;
  if (result != Result::kAnswered || !answering()) sparing_until_ns_ = now_ns + kSparingNs;
  const bool was_losing = losing();
  latest_ = result;
  // A reply may have been used since this poll began, such as a late one to an earlier poll.
  if (!answering()) silent_from_ns_ = std::min(silent_from_ns_, deadline_ns_);
  if (answering()) {
    failures_ = 0;
    if (warming_up()) answers_++;
    slowdown_.NoteAnswer(now_ns);
  } else if (result == Result::kRateLimited) {
    // A RATE reply after lost packets means that the server was dropping them on purpose, so slow
    // down further.
    slowdown_.Increase(was_losing ? 3 : 1, usual_poll_ns(), now_ns);
    prompt_polls_ = 0;
  } else if (result != Result::kNotSent) {
    NoteFailure(result);
  }
}

void PollScheduler::NoteFailure(Result result) {
  // A server that goes from silence to unusable replies, or back, may be restarting.
  if (std::exchange(failure_, result) != result) failures_ = 0;
  if (failures_++ == 0) backoff_ = {};
  backoff_.NoteFailure(began_ns_);

  // Far beyond its limit, a server stops sending RATE replies and only drops requests.
  if (slowed() && losing()) slowdown_.Prolong();

  if (urgent() && backoff_.outage_ns() < kUrgentForNs) {
    prompt_polls_ = std::max(prompt_polls_, 1);
    prompt_gap_ns_ =
        std::max(limits_.first_gap_ns, began_ns_ + 2 * backoff_.outage_ns() - ended_ns_);
  }
}

void PollScheduler::Restart() {
  answers_ = failures_ = 0;
  prompt_polls_ = 2;
  prompt_gap_ns_ = limits_.shortest_gap_ns;
  repeat_is_next_ = false;
}

void PollScheduler::Hurry() { prompt_polls_ = std::max(prompt_polls_, 1); }

void PollScheduler::Confirm() {
  if (!polling_ && !slowed() && HasTokenFor(Use::kNarrowBound)) Hurry();
}

bool PollScheduler::Repeat() {
  repeat_is_next_ = !latest_was_repeat_ && !slowed() && HasTokenFor(Use::kNarrowBound);
  if (repeat_is_next_) Hurry();
  return repeat_is_next_;
}

void PollScheduler::TryElsewhere() {
  Hurry();
  answers_ = 0;
  prompt_gap_ns_ = 0;
}

void PollScheduler::WarmUp() {
  if (!warming_up()) answers_ = 0;
}

int64_t PollScheduler::usual_poll_ns() const {
  return std::max(wanted_poll_ns_, limits_.shortest_poll_ns);
}

int64_t PollScheduler::gap_ns() const {
  return Grown(limits_.first_gap_ns, limits_.gap_growth, answers_ - 1, usual_poll_ns());
}

// When the next poll is due if it is not an early one.
int64_t PollScheduler::RegularDueNs() const {
  // From 70% to 95%, which leaves the rest of the wait for the two replies that a bound needs.
  int64_t wait_ns = answering() ? poll_ns() : RetryWaitNs() / 100 * (70 + jitter_percent_ / 2);
  if (slowed())
    wait_ns = std::max(answering() ? 0 : wait_ns, poll_ns() / 100 * (75 + jitter_percent_));
  return std::max(began_ns_ + std::max(wait_ns, limits_.shortest_gap_ns), ended_ns_);
}

int64_t PollScheduler::RetryWaitNs() const {
  const int64_t first_ns = std::min(std::max(gap_ns(), kFirstRetryNs), usual_poll_ns());
  if (latest_ == Result::kNotSent) return std::min(first_ns, kPromptRetryNs);
  if (failures_ == 0) return usual_poll_ns();

  const int64_t prompt_ns = std::max(kPromptRetryNs, limits_.shortest_poll_ns);
  // A reference that answers can bear the usual interval, and may have the time at any moment.
  const int64_t longest_ns =
      std::max(usual_poll_ns(), failure_ == Result::kLost ? limits_.longest_backoff_ns : 0);
  const bool stays_prompt = only_client_ && !slowed();
  return backoff_.WaitNs(
      {first_ns, prompt_ns, stays_prompt ? std::min(prompt_ns, longest_ns) : longest_ns});
}

bool PollScheduler::HasTokenFor(Use use) const {
  return early_polls_.HasToken(limits_.early_poll_tokens / static_cast<int>(use));
}

}  // namespace vmclock::measure
