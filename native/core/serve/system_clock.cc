#include "core/serve/system_clock.h"

#include <poll.h>
#include <sys/timerfd.h>

#include <algorithm>

#include "core/os_clock.h"
#include "core/time/tightest.h"

namespace vmclock {

SystemClockSample SampleSystemClock() {
  const auto realtime_ns = TightestOf(3, [] { return OsClockNs(CLOCK_REALTIME); });
  return {realtime_ns.before, realtime_ns.value, realtime_ns.after};
}

Int128 RoughPeriodQ64() {
  static const Int128 period_q64 = [] {
    const auto read_raw = [] {
      return TightestOf(3, [] { return OsClockNs(CLOCK_MONOTONIC_RAW); });
    };
    const auto first = read_raw();
    poll(nullptr, 0, 1);
    const auto last = read_raw();
    return (Int128{last.value - first.value} << 64) /
           std::max<uint64_t>(last.after - first.after, 1);
  }();
  return period_q64;
}

StepAlarm::StepAlarm() : fd_(timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC)) { Arm(); }

void StepAlarm::SleepFor(int64_t sleep_ns, int fd) {
  pollfd watched[] = {{fd_.get(), POLLIN, 0}, {fd, POLLIN, 0}};
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  if (ppoll(watched, 2, &timeout, nullptr) > 0 && watched[0].revents != 0) Arm();
}

// A timer that never expires, which the kernel cancels whenever the clock is set.
void StepAlarm::Arm() {
  const itimerspec never{{}, {INT64_MAX / kNsPerSec, 0}};
  timerfd_settime(fd_.get(), TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, nullptr);
}

}  // namespace vmclock
