#include "core/measure/slowdown.h"

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::measure {
namespace {

// One request to slow down may be an accident, and is soon forgotten. More show a limit that this
// host's processes share, and would pass again as soon as they all sped up.
constexpr int64_t kFirstHoldNs = 25 * kNsPerSec;
constexpr int kHoldGrowth = 12;
constexpr int64_t kLongestHoldNs = 2 * 3600 * kNsPerSec;
constexpr int kHoldsToForget = 8;
constexpr int kMostRequestsCounted = 16;

constexpr int64_t kFirstSlowedPollNs = 2 * kNsPerSec;
constexpr int64_t kSlowestPollNs = 1024 * kNsPerSec;

}  // namespace

int64_t Grown(int64_t ns, int factor, int times, int64_t limit_ns) {
  for (int i = 0; i < times && ns < limit_ns; i++) ns *= factor;
  return std::min(ns, limit_ns);
}

void Slowdown::Increase(int times, int64_t usual_poll_ns, int64_t now_ns) {
  if (!active() && now_ns >= changed_ns_ + kHoldsToForget * hold_ns()) recent_requests_ = 0;
  for (int i = 0; i < times; i++) {
    Prolong();
    if (!active() || PollNs(usual_poll_ns) < kSlowestPollNs) doublings_++;
  }
  changed_ns_ = now_ns;
}

void Slowdown::Prolong() {
  recent_requests_ = std::min(recent_requests_ + 1, kMostRequestsCounted);
}

void Slowdown::NoteAnswer(int64_t now_ns) {
  if (!active() || now_ns < changed_ns_ + hold_ns()) return;
  doublings_--;
  changed_ns_ = now_ns;
}

int64_t Slowdown::PollNs(int64_t usual_poll_ns) const {
  if (!active()) return usual_poll_ns;
  const int64_t first_ns = std::max(2 * usual_poll_ns, kFirstSlowedPollNs);
  return std::max(usual_poll_ns, Grown(first_ns, 2, doublings_ - 1, kSlowestPollNs));
}

// How long each doubling lasts.
int64_t Slowdown::hold_ns() const {
  return Grown(kFirstHoldNs, kHoldGrowth, recent_requests_ - 1, kLongestHoldNs);
}

}  // namespace vmclock::measure
