// What one process may ask of devices that limit the whole host's reads. A sampler's own pace is
// not enough, since a program can open any number of clocks, or one again and again.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "core/os_clock.h"

namespace vmclock::phc {

// Ten polls at once, and then ten a second. Times are on the monotonic clock.
class ReadBudget {
 public:
  static ReadBudget& OfProcess() {
    static ReadBudget budget;
    return budget;
  }

  int64_t next_poll_ns() const { return paid_off_ns_.load() - kCreditNs; }

  bool TakePoll(int64_t now_ns) {
    int64_t paid_off_ns = paid_off_ns_.load();
    do {
      if (now_ns < paid_off_ns - kCreditNs) return false;
    } while (!paid_off_ns_.compare_exchange_weak(paid_off_ns,
                                                 std::max(paid_off_ns, now_ns) + kPollCostsNs));
    return true;
  }

 private:
  static constexpr int64_t kPollCostsNs = 100 * kNsPerMs;
  static constexpr int64_t kCreditNs = 9 * kPollCostsNs;

  std::atomic<int64_t> paid_off_ns_{0};
};

}  // namespace vmclock::phc
