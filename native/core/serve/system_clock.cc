#include "core/serve/system_clock.h"

#include <poll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "core/os_clock.h"
#include "core/time/counter.h"

namespace vmclock {

SystemClockSample SampleSystemClock() {
  // The first try is slow after a sleep, and any one of them can be interrupted.
  constexpr int kTries = 3;
  const auto take = [] {
    return SystemClockSample{ReadCounter(), OsClockNs(CLOCK_REALTIME), ReadCounter()};
  };
  const auto width_ticks = [](const SystemClockSample& sample) {
    return sample.counter_after - sample.counter_before;
  };
  SystemClockSample tightest = take();
  for (int i = 1; i < kTries; i++) {
    const SystemClockSample sample = take();
    if (width_ticks(sample) < width_ticks(tightest)) tightest = sample;
  }
  return tightest;
}

StepAlarm::StepAlarm() : fd_(timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC)) { Arm(); }

StepAlarm::~StepAlarm() {
  if (fd_ >= 0) close(fd_);
}

void StepAlarm::SleepFor(int64_t sleep_ns) {
  pollfd cancelled{fd_, POLLIN, 0};
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  if (ppoll(&cancelled, 1, &timeout, nullptr) > 0) Arm();
}

// A timer that never expires, which the kernel cancels whenever the clock is set.
void StepAlarm::Arm() {
  const itimerspec never{{}, {INT64_MAX / kNsPerSec, 0}};
  timerfd_settime(fd_, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, nullptr);
}

}  // namespace vmclock
