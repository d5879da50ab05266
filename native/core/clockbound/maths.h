// What a ClockBound segment says about time. Pure: it reads no clock.
#pragma once

#include <cstdint>

#include "core/clockbound/abi.h"
#include "core/error.h"
#include "core/time/timeline.h"
#include "core/time/tracking.h"
#include "core/time/wall_bound.h"

namespace vmclock {

inline Int128 ToNs(const ClockBoundTimestamp& time) {
  return Int128{time.sec} * kNsPerSec + time.ns;
}

// The functions below take only a claim that passes this.
Error CheckClaim(const ClockBoundClaim& claim);

// Holds for kLongestTickNs from `monotonic_ns`.
WallBound BoundOf(const ClockBoundV2& segment, int64_t monotonic_ns);

Tracking TrackingOf(const ClockBoundV2& segment, int64_t monotonic_ns);

Timeline TimelineOf(const ClockBoundV3& segment);

}  // namespace vmclock
