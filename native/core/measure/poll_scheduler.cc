#include "core/measure/poll_scheduler.h"

#include <algorithm>
#include <utility>

#include "core/os_clock.h"

namespace vmclock::measure {
namespace {

constexpr int kPollsForEarlyPoll = 4;
constexpr int kMostJitterPercent = 25;
constexpr int kMostDoublings = 16;

// The first wait for a reference that has missed a poll while the gaps were still short.
constexpr int64_t kFirstRetryNs = kNsPerSec;

constexpr int64_t kSparingNs = 25 * kNsPerSec;

// One request to slow down may be an accident, and is soon forgotten. More show a limit that this
// host's processes share, and would pass again as soon as they all sped up.
constexpr int64_t kFirstHoldNs = 25 * kNsPerSec;
constexpr int kHoldGrowth = 12;
constexpr int64_t kLongestHoldNs = 2 * 3600 * kNsPerSec;
constexpr int kHoldsToForget = 8;

constexpr int64_t kFirstSlowedPollNs = 2 * kNsPerSec;
constexpr int64_t kSlowestPollNs = 1024 * kNsPerSec;

// `ns` * `factor` ^ `times`, but no more than `limit_ns`.
int64_t Grown(int64_t ns, int factor, int times, int64_t limit_ns) {
  for (int i = 0; i < times && ns < limit_ns; i++) ns *= factor;
  return std::min(ns, limit_ns);
}

}  // namespace

void PollScheduler::set_limits(const PollLimits& limits) {
  const int64_t old_poll_ns = usual_poll_ns();
  limits_ = limits;
  RescaleDebt(old_poll_ns);
}

void PollScheduler::set_wanted_poll_ns(int64_t poll_ns) {
  const int64_t old_poll_ns = usual_poll_ns();
  wanted_poll_ns_ = poll_ns;
  RescaleDebt(old_poll_ns);
}

// The debt stands for a number of polls, which are paid off sooner at a faster pace.
void PollScheduler::RescaleDebt(int64_t old_poll_ns) {
  if (usual_poll_ns() >= old_poll_ns || began_ns_ == kLongAgoNs || paid_off_ns_ <= began_ns_)
    return;
  paid_off_ns_ = began_ns_ + (paid_off_ns_ - began_ns_) / old_poll_ns * usual_poll_ns();
}

int64_t PollScheduler::RegularDueNs() const {
  int64_t wait_ns = misses_ > 0 ? BackoffNs() : poll_ns();
  if (slowed()) wait_ns = std::max(wait_ns, poll_ns());
  if (slowed() || misses_ > 0) wait_ns = Jittered(wait_ns);
  return std::max(began_ns_ + std::max(wait_ns, limits_.shortest_gap_ns), ended_ns_);
}

int64_t PollScheduler::due_ns() const {
  const int64_t regular_ns = RegularDueNs();
  if (prompt_polls_ > 0)
    return std::min(std::max(ended_ns_ + prompt_gap_ns_, CreditAtNs(Use::kGetBound)), regular_ns);
  if (slowed() || misses_ > 0) return regular_ns;
  return std::min(std::max(ended_ns_ + gap_ns(), CreditAtNs(Use::kWarmUp)), regular_ns);
}

void PollScheduler::BeginPoll(int64_t now_ns) {
  if (now_ns < RegularDueNs()) {
    paid_off_ns_ = std::max(paid_off_ns_, now_ns) + kPollsForEarlyPoll * usual_poll_ns();
  }
  began_ns_ = ended_ns_ = now_ns;
  polling_ = true;
  latest_was_repeat_ = std::exchange(repeat_is_next_, false);
  prompt_polls_ = std::max(prompt_polls_ - 1, 0);
  prompt_gap_ns_ = limits_.first_gap_ns;
  jitter_percent_ = static_cast<int>(random_() % (2 * kMostJitterPercent + 1)) - kMostJitterPercent;
}

void PollScheduler::EndPoll(int64_t now_ns, Result result) {
  ended_ns_ = now_ns;
  polling_ = false;
  if (result != Result::kAnswered || !answering()) sparing_until_ns_ = now_ns + kSparingNs;
  if (result == Result::kRateLimited) SlowDown(now_ns);
  const Result before = std::exchange(latest_, result);
  if (result == Result::kRateLimited) return;
  if (!answering()) {
    misses_ = std::min(misses_ + 1, kMostDoublings);
    // Far beyond its limit, a server stops asking and only drops.
    if (slowed() && losing()) CountKiss();
    return;
  }

  // Not to zero at once, since a server that limits by dropping still answers now and then.
  misses_ = before == Result::kUnusable ? 0 : std::min(misses_ / 3, 2);
  if (warming_up()) answers_++;
  if (slowed() && now_ns >= slowdowns_changed_ns_ + hold_ns()) {
    slowdowns_--;
    slowdowns_changed_ns_ = now_ns;
  }
}

void PollScheduler::Restart() {
  answers_ = misses_ = 0;
  prompt_polls_ = 2;
  prompt_gap_ns_ = limits_.shortest_gap_ns;
}

void PollScheduler::Hurry() { prompt_polls_ = std::max(prompt_polls_, 1); }

void PollScheduler::Confirm() {
  if (!polling_ && !slowed() && ended_ns_ >= CreditAtNs(Use::kNarrowBound)) Hurry();
}

bool PollScheduler::Repeat() {
  repeat_is_next_ = !latest_was_repeat_ && !sparing() && ended_ns_ >= CreditAtNs(Use::kNarrowBound);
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

int64_t PollScheduler::poll_ns() const {
  if (!slowed()) return usual_poll_ns();
  const int64_t first_ns = std::max(2 * usual_poll_ns(), kFirstSlowedPollNs);
  return std::max(usual_poll_ns(), Grown(first_ns, 2, slowdowns_ - 1, kSlowestPollNs));
}

void PollScheduler::SlowDown(int64_t now_ns) {
  if (!slowed() && now_ns >= slowdowns_changed_ns_ + kHoldsToForget * hold_ns()) recent_kisses_ = 0;
  // The kiss shows what the losses before it were.
  const int kisses = losing() ? 3 : 1;
  for (int i = 0; i < kisses; i++) {
    CountKiss();
    if (poll_ns() < kSlowestPollNs || !slowed()) slowdowns_++;
  }
  slowdowns_changed_ns_ = now_ns;
  prompt_polls_ = 0;
}

void PollScheduler::CountKiss() { recent_kisses_ = std::min(recent_kisses_ + 1, kMostDoublings); }

// How long each slowdown lasts.
int64_t PollScheduler::hold_ns() const {
  return Grown(kFirstHoldNs, kHoldGrowth, recent_kisses_ - 1, kLongestHoldNs);
}

int64_t PollScheduler::usual_poll_ns() const {
  return std::max(wanted_poll_ns_, limits_.shortest_poll_ns);
}

int64_t PollScheduler::gap_ns() const {
  return Grown(limits_.first_gap_ns, limits_.gap_growth, answers_ - 1, usual_poll_ns());
}

int64_t PollScheduler::BackoffNs() const {
  const int64_t first_ns = std::min(std::max(gap_ns(), kFirstRetryNs), usual_poll_ns());
  // One that answers can bear the usual pace, and may have the time at any moment.
  const int64_t longest_ns = latest_ == Result::kUnusable ? 0 : limits_.longest_backoff_ns;
  return Grown(first_ns, 2, misses_ - 1, std::max(longest_ns, usual_poll_ns()));
}

int64_t PollScheduler::Jittered(int64_t ns) const { return ns + ns / 100 * jitter_percent_; }

int64_t PollScheduler::CreditAtNs(Use use) const {
  const int polls = limits_.early_polls_on_credit / static_cast<int>(use);
  return paid_off_ns_ - polls * kPollsForEarlyPoll * usual_poll_ns();
}

}  // namespace vmclock::measure
