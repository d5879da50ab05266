#include "core/measure/pace.h"

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::measure {
namespace {

constexpr int64_t kRetryNs = 2 * kNsPerSec;
constexpr int kPollsForEarlyRound = 4;
constexpr int64_t kSlowestPollNs = 1024 * kNsPerSec;

}  // namespace

int64_t Pace::due_ns() const {
  const int64_t regular_ns = std::max(began_ns_ + poll_ns(), ended_ns_);
  if (slowed_poll_ns_ > 0) return regular_ns;
  // A server that does not answer is asked no faster than a public one in its first few rounds.
  const int64_t wait_ns = at_once_    ? manners_.shortest_gap_ns
                          : answered_ ? gap_ns()
                                      : std::max(gap_ns(), kRetryNs);
  const int64_t credit_ns = manners_.early_rounds_on_credit * kPollsForEarlyRound * poll_ns();
  return std::min(std::max(ended_ns_ + wait_ns, paid_off_ns_ - credit_ns), regular_ns);
}

void Pace::BeginPoll(int64_t now_ns) {
  if (now_ns < began_ns_ + poll_ns()) {
    paid_off_ns_ = std::max(paid_off_ns_, now_ns) + kPollsForEarlyRound * poll_ns();
  }
  began_ns_ = ended_ns_ = now_ns;
  at_once_ = false;
}

void Pace::EndPoll(int64_t now_ns, Result result) {
  if (result == Result::kRateLimited) SlowDown();
  ended_ns_ = now_ns;
  answered_ = result == Result::kAnswered;
  if (warming_up()) rounds_++;
}

void Pace::Restart() {
  rounds_ = 0;
  at_once_ = true;
}

void Pace::WarmUp() {
  if (!warming_up()) rounds_ = 0;
}

void Pace::SlowDown() {
  slowed_poll_ns_ = std::min(std::max(2 * poll_ns(), kRetryNs), kSlowestPollNs);
}

int64_t Pace::poll_ns() const {
  return std::max({wanted_poll_ns_, manners_.shortest_poll_ns, slowed_poll_ns_});
}

int64_t Pace::gap_ns() const {
  int64_t gap_ns = manners_.first_gap_ns;
  for (int i = 1; i < rounds_ && gap_ns < poll_ns(); i++) gap_ns *= manners_.gap_growth;
  return gap_ns;
}

}  // namespace vmclock::measure
