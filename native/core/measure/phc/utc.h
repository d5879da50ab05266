// What stands between a PTP clock's time and UTC: its offset, and leap seconds. Pure.
#pragma once

#include <cstdint>

#include "core/measure/phc/phc_error.h"
#include "core/time/possible_leap.h"

namespace vmclock::phc {

// A PTP clock announces no leap second. Every one so far has ended 30 June or 31 December, so this
// doubts the first such midnight that is not well behind `utc_ns`.
PossibleLeap PossibleLeapAfter(int64_t utc_ns);

// How far a device is ahead of UTC.
struct Offset {
  int64_t sec = 0;
  bool is_stated = false;   // by a user, who may be wrong, and not just what its kind keeps
  bool is_unusual = false;  // stated, against what its kind is known to keep
};

// Catches a wrong offset from UTC by the system clock, which is seldom off by just that much.
class OffsetCheck {
 public:
  explicit OffsetCheck(const Offset& offset) : offset_(offset) {}

  // Takes the device's time less its offset, and the system clock's at that moment.
  Problem Check(int64_t utc_ns, int64_t system_ns);

 private:
  const Offset offset_;
  int64_t proven_until_ns_ = INT64_MIN;  // by the system clock's agreement
};

}  // namespace vmclock::phc
