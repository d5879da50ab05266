// Notices a step of the system clock, with no system call. The two coarse clocks move together at
// each kernel tick, and only a step changes the distance between them. The kernel also steps the
// system clock when the machine wakes from a suspend.
#pragma once

#include <cstdint>

#include "core/os_clock.h"

namespace vmclock {

// When this process first noticed the latest step, on the monotonic clock; or INT64_MIN if
// there has been none since its first call.
int64_t StepNoticedNs();

class StepWatch {
 public:
  void Start() {
    tick_ns_ = OsClockNs(CLOCK_REALTIME_COARSE);
    distance_ns_ = tick_ns_ - OsClockNs(CLOCK_MONOTONIC_COARSE);
  }

  // Whether there has been no step since Start. A tick between two of its readings looks like one.
  bool Steady() {
    const int64_t tick_ns = OsClockNs(CLOCK_REALTIME_COARSE);
    if (tick_ns == tick_ns_) return true;
    if (tick_ns - OsClockNs(CLOCK_MONOTONIC_COARSE) != distance_ns_) return false;
    tick_ns_ = tick_ns;
    return true;
  }

  // The coarse system clock, as last seen.
  int64_t tick_ns() const { return tick_ns_; }

 private:
  int64_t tick_ns_ = 0;
  int64_t distance_ns_ = 0;
};

}  // namespace vmclock
