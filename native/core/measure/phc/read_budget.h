// What one process may ask of devices that limit the whole host's reads. A sampler's own pace is
// not enough, since a program can open any number of clocks, or one again and again.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "core/measure/reference.h"
#include "core/os_clock.h"

namespace vmclock::phc {

// Times are on the monotonic clock.
class ReadBudget {
 public:
  // At two reads each, a quarter of the 125 reads a second that ENA allows.
  static constexpr int64_t kFreshPollCostsNs = kNsPerSec / 16;

  // Ten at once, and then ten a second.
  static ReadBudget NewForPolls() { return {100 * kNsPerMs, 10}; }

  static ReadBudget& ForPolls() {
    static ReadBudget budget = NewForPolls();
    return budget;
  }

  // One more at once than a sampler asks for, so that only several samplers together meet the
  // limit.
  static ReadBudget& ForFresh() {
    static ReadBudget budget(kFreshPollCostsNs, measure::kFreshBurst + 1);
    return budget;
  }

  int64_t next_poll_ns() const { return paid_off_ns_.load() - credit_ns_; }

  bool TakePoll(int64_t now_ns) {
    int64_t paid_off_ns = paid_off_ns_.load();
    do {
      if (now_ns < paid_off_ns - credit_ns_) return false;
    } while (!paid_off_ns_.compare_exchange_weak(paid_off_ns,
                                                 std::max(paid_off_ns, now_ns) + poll_costs_ns_));
    return true;
  }

 private:
  ReadBudget(int64_t poll_costs_ns, int polls_at_once)
      : poll_costs_ns_(poll_costs_ns), credit_ns_((polls_at_once - 1) * poll_costs_ns) {}

  const int64_t poll_costs_ns_;
  const int64_t credit_ns_;
  std::atomic<int64_t> paid_off_ns_{0};
};

}  // namespace vmclock::phc
