#include "core/sources/clockbound_source.h"

#include <algorithm>

#include "core/sources/clockbound_maths.h"
#include "core/time/counter.h"

namespace vmclock {

Claim ClockBoundSource::Ask() {
  ramp_ = {};
  window_ = {};
  tracking_ = {};
  Claim claim;
  int64_t tick_ns = 0, realtime_ns = 0;
  claim.error = segment_.Read([&] {
    claim.counter = ReadCounter();
    tick_ns = OsClockNs(CLOCK_REALTIME_COARSE);
    realtime_ns = OsClockNs(CLOCK_REALTIME);
  });
  const ClockBoundRecord record = segment_.record();
  if (!claim.error) claim.error = CheckClaim(record.claim());
  if (claim.error) return claim;

  claim.cover = record.claim().disruption_support ? Cover::kMarker : Cover::kNone;
  claim.epoch.marker = record.claim().disruption_marker;
  const int64_t monotonic_ns = OsClockNs(CLOCK_MONOTONIC);
  by_counter_ = !record.is_v2();
  if (by_counter_) {
    timeline_ = TimelineOf(record.v3);
    claim.timeline = &timeline_;
    claim.reading = timeline_.AtLive(claim.counter);
    if (IsBounded(claim.reading.status)) ramp_ = timeline_.RampFrom(claim.counter);
    tracking_ = TrackingOf(timeline_, claim.counter);
  } else {
    const WallBound bound = BoundOf(record.v2, monotonic_ns);
    claim.reading = bound.At(realtime_ns);
    window_ = WallWindow(bound, tick_ns, realtime_ns);
    if (IsBounded(bound.status)) tracking_ = TrackingOf(record.v2, monotonic_ns);
  }
  if (tracking_.age_ns)
    claim.measured_after_ns = monotonic_ns - std::max<int64_t>(*tracking_.age_ns, 0);
  return claim;
}

bool ClockBoundSource::ReadAgain(Reading* reading) {
  if (by_counter_) {
    uint64_t counter = 0;
    return segment_.Unchanged([&] { counter = ReadCounter(); }) && ramp_.Read(counter, reading);
  }
  int64_t realtime_ns = 0;
  return segment_.Unchanged([&] { realtime_ns = OsClockNs(CLOCK_REALTIME); }) &&
         window_.Read(realtime_ns, reading);
}

}  // namespace vmclock
