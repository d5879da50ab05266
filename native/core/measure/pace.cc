#include "core/measure/pace.h"

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

struct Manners {
  int64_t shortest_poll_ns;
  int64_t shortest_gap_ns;
  int64_t first_gap_ns;
  int gap_growth;
  int requests_per_round;
  int early_rounds_on_credit;
};

// The first request of a round wakes both ends, so the later ones have the shortest trips.
constexpr Manners kLocal = {0, 0, 8 * kNsPerMs, 4, 3, 128};
constexpr Manners kPublic = {64 * kNsPerSec, 2 * kNsPerSec, 2 * kNsPerSec, 2, 1, 12};

constexpr int kPollsForEarlyRound = 4;
constexpr int64_t kSlowestPollNs = 1024 * kNsPerSec;

const Manners& MannersOf(bool local) { return local ? kLocal : kPublic; }

}  // namespace

void Pace::Configure(bool local, int64_t wanted_poll_ns) {
  local_ = local;
  wanted_poll_ns_ = wanted_poll_ns;
}

int64_t Pace::due_ns() const {
  const Manners& manners = MannersOf(local_);
  const int64_t regular_ns = std::max(began_ns_ + poll_ns(), ended_ns_);
  if (slowed_poll_ns_ > 0) return regular_ns;
  // A server that does not answer is asked no faster than a public one in its first few rounds.
  const int64_t wait_ns = at_once_    ? manners.shortest_gap_ns
                          : answered_ ? gap_ns()
                                      : std::max(gap_ns(), kPublic.first_gap_ns);
  const int64_t credit_ns = manners.early_rounds_on_credit * kPollsForEarlyRound * poll_ns();
  return std::min(std::max(ended_ns_ + wait_ns, paid_off_ns_ - credit_ns), regular_ns);
}

void Pace::BeginRound(int64_t now_ns) {
  if (now_ns < began_ns_ + poll_ns()) {
    paid_off_ns_ = std::max(paid_off_ns_, now_ns) + kPollsForEarlyRound * poll_ns();
  }
  began_ns_ = ended_ns_ = now_ns;
  at_once_ = false;
}

void Pace::EndRound(int64_t now_ns, bool answered) {
  ended_ns_ = now_ns;
  answered_ = answered;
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
  slowed_poll_ns_ = std::min(std::max(2 * poll_ns(), kPublic.first_gap_ns), kSlowestPollNs);
}

int64_t Pace::poll_ns() const {
  return std::max({wanted_poll_ns_, MannersOf(local_).shortest_poll_ns, slowed_poll_ns_});
}

int64_t Pace::timeout_ns() const { return std::clamp(poll_ns(), 250 * kNsPerMs, 2 * kNsPerSec); }

int Pace::requests_per_round() const {
  return slowed_poll_ns_ > 0 ? 1 : MannersOf(local_).requests_per_round;
}

int64_t Pace::gap_ns() const {
  const Manners& manners = MannersOf(local_);
  int64_t gap_ns = manners.first_gap_ns;
  for (int i = 1; i < rounds_ && gap_ns < poll_ns(); i++) gap_ns *= manners.gap_growth;
  return gap_ns;
}

}  // namespace vmclock::ntp
