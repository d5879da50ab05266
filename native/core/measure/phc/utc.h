// A PTP clock's offset from UTC, and the check on it. Pure.
#pragma once

#include <cstdint>

#include "core/measure/phc/leap_list.h"
#include "core/measure/phc/phc_error.h"

namespace vmclock::phc {

// How far a device is ahead of UTC.
struct Offset {
  int64_t sec = 0;
  bool is_stated = false;   // by a user, who may be wrong, and not just what its kind keeps
  bool is_unusual = false;  // stated, against what its kind is known to keep

  // The offsets of TAI and GPS time, as they have been since 2017, stand for those timescales. They
  // change with each leap second in `leaps`.
  int64_t ToUtcNs(int64_t device_ns, const LeapList& leaps) const;
};

// Catches a wrong offset from UTC by the system clock, which is seldom off by just that much.
class OffsetCheck {
 public:
  explicit OffsetCheck(const Offset& offset) : offset_(offset) {}

  // Takes the device's time less its offset, and the system clock's at that moment.
  Problem Check(int64_t utc_ns, int64_t system_ns, const LeapList& leaps);

  // How far the offset may be out of date, by the leap seconds that the system clock has shown.
  int64_t error_ns() const { return missed_leaps_ * kNsPerSec; }

 private:
  static constexpr int64_t kNeverNs = INT64_MIN;

  const Offset offset_;
  int64_t proven_until_ns_ = kNeverNs;  // by the system clock's agreement
  int64_t missed_leaps_ = 0;
};

}  // namespace vmclock::phc
