// What the publisher needs of the system clock: a reading of it, and word of its steps.
#pragma once

#include <cstdint>

#include "core/clockbound/records.h"
#include "core/unique_fd.h"

namespace vmclock {

SystemClockSample SampleSystemClock();

// The counter's period against the kernel's raw clock, for a record with no bound. The first call
// takes a millisecond to measure it.
Int128 RoughPeriodQ64();

// Sleeps, but not through a step of the system clock or the end of a suspend.
class StepAlarm {
 public:
  StepAlarm();

  // Without a descriptor to spare, it only sleeps. It also wakes if `fd` is readable.
  void SleepFor(int64_t sleep_ns, int fd = -1);

 private:
  void Arm();

  const UniqueFd fd_;
};

}  // namespace vmclock
