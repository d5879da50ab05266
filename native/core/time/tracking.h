#pragma once

#include <cstdint>
#include <optional>

#include "core/time/timeline.h"

namespace vmclock {

// How a source is keeping time, for people to read.
struct Tracking {
  std::optional<int64_t> age_ns;  // of its last update
  std::optional<double> error_growth_ppm;
  std::optional<int>
      leap_sign;  // of a leap second to come: +1 inserts one, -1 drops one, 0 is none
};

inline Tracking TrackingOf(const Timeline& timeline, uint64_t counter) {
  const Projection& projection = timeline.projection;
  if (!timeline.has_time) return {};
  const Int128 age_ns = Project(projection, counter).estimate_ns - projection.time_ns;
  Tracking tracking;
  if (FitsInt64(age_ns)) tracking.age_ns = static_cast<int64_t>(age_ns);
  if (IsBounded(timeline.status) && projection.period_q64 > 0) {
    tracking.error_growth_ppm = 1e6 * static_cast<double>(projection.error_rate_q64) /
                                static_cast<double>(projection.period_q64);
  }
  return tracking;
}

}  // namespace vmclock
