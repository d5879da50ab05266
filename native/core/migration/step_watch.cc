#include "core/migration/step_watch.h"

#include <cstdlib>
#include <mutex>
#include <optional>

namespace vmclock {
namespace {

// How far the system clock is ahead of the monotonic one, give or take `slack_ns`.
struct Distance {
  int64_t ns;
  int64_t slack_ns;
};

Distance MeasureDistance() {
  constexpr int kTries = 3;
  for (int tries = 1;; tries++) {
    const int64_t before_ns = OsClockNs(CLOCK_MONOTONIC_COARSE);
    const int64_t system_ns = OsClockNs(CLOCK_REALTIME_COARSE);
    const int64_t after_ns = OsClockNs(CLOCK_MONOTONIC_COARSE);
    if (before_ns == after_ns) return {system_ns - after_ns, 0};
    // A sandbox may have no ticks, and two clocks that are not quite in step.
    if (tries == kTries) return {system_ns - after_ns, after_ns - before_ns + kNsPerMs};
  }
}

std::mutex mutex;
std::optional<Distance> known;
int64_t noticed_ns = INT64_MIN;

}  // namespace

int64_t StepNoticedNs() {
  const std::lock_guard<std::mutex> lock(mutex);
  const Distance now = MeasureDistance();
  const bool stepped = known && std::llabs(now.ns - known->ns) > now.slack_ns + known->slack_ns;
  if (stepped) noticed_ns = OsClockNs(CLOCK_MONOTONIC);
  if (stepped || !known || now.slack_ns < known->slack_ns) known = now;
  return noticed_ns;
}

}  // namespace vmclock
