// What stands between a PTP clock's time and UTC: its offset, and leap seconds. Pure.
#pragma once

#include <cstdint>

#include "core/measure/phc/trouble.h"
#include "core/time/leap_doubt.h"

namespace vmclock::phc {

// A PTP clock announces no leap second. Every one so far has ended 30 June or 31 December, so this
// doubts the first such midnight that is not well behind `utc_ns`.
LeapDoubt PossibleLeapAfter(int64_t utc_ns);

// Catches a wrong offset from UTC by the system clock, which is seldom off by just that much.
class OffsetCheck {
 public:
  // `stated` is for an offset that a user gave, which may be wrong by any number of seconds.
  OffsetCheck(bool stated, int64_t offset_sec) : stated_(stated), offset_sec_(offset_sec) {}

  // Takes the device's time less its offset, and the system clock's at that moment.
  Problem Check(int64_t utc_ns, int64_t system_ns);

 private:
  const bool stated_;
  const int64_t offset_sec_;
  bool passed_ = false;
  int64_t recheck_from_ns_ = INT64_MAX;
};

}  // namespace vmclock::phc
