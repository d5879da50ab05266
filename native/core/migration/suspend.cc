#include "core/migration/suspend.h"

#include <atomic>

#include "core/os_clock.h"

namespace vmclock {
namespace {

// For a sandbox whose two clocks are not quite in step.
constexpr int64_t kSlackNs = kNsPerMs;

// Sequentially consistent, and stored in the order that they are declared: whoever sees a sleep as
// known also sees when it was noticed.
std::atomic<int64_t> noticed_ns{INT64_MIN};
std::atomic<int64_t> most_asleep_ns{INT64_MAX - kSlackNs};

}  // namespace

TimeAsleep MeasureTimeAsleep() {
  constexpr int kTries = 8;
  for (int tries = 1;; tries++) {
    const int64_t before_ns = OsClockNs(CLOCK_MONOTONIC);
    const int64_t boot_ns = OsClockNs(CLOCK_BOOTTIME);
    const int64_t after_ns = OsClockNs(CLOCK_MONOTONIC);
    const bool preempted = after_ns - before_ns > kSlackNs;
    if (!preempted || tries == kTries) return {boot_ns - after_ns, boot_ns - before_ns};
  }
}

int64_t ResumeNoticedNs() {
  int64_t known_ns = most_asleep_ns.load();
  const TimeAsleep asleep = MeasureTimeAsleep();
  const bool slept = asleep.least_ns > known_ns + kSlackNs;
  if (slept) noticed_ns.store(OsClockNs(CLOCK_MONOTONIC));
  if (slept || asleep.most_ns < known_ns) {
    most_asleep_ns.compare_exchange_strong(known_ns, asleep.most_ns);
  }
  return noticed_ns.load();
}

}  // namespace vmclock
