#include "core/sources/clockbound_source.h"

#include <algorithm>

#include "core/clockbound/maths.h"
#include "core/time/counter.h"

namespace vmclock {

Claim ClockBoundSource::Ask() {
  ramp_ = {};
  window_ = {};
  tracking_ = {};
  Claim claim;
  int64_t realtime_ns = 0;
  claim.error = segment_.Read([&] {
    claim.counter = ReadCounter();
    realtime_ns = OsClockNs(CLOCK_REALTIME);
  });
  const ClockBoundRecord record = segment_.record();
  if (!claim.error) claim.error = CheckClaim(record.claim());
  if (claim.error) return claim;

  claim.awareness =
      record.claim().disruption_support ? MigrationAwareness::kMarker : MigrationAwareness::kNone;
  claim.epoch.marker = record.claim().disruption_marker;
  const int64_t monotonic_ns = OsClockNs(CLOCK_MONOTONIC);
  by_counter_ = !record.is_v2();
  if (by_counter_) {
    timeline_ = TimelineOf(record.v3);
    claim.timeline = &timeline_;
    claim.reading = timeline_.AtLive(claim.counter);
    if (IsBounded(claim.reading.status)) ramp_ = timeline_.RampFrom(claim.counter, QuietForNs());
    tracking_ = TrackingOf(timeline_, claim.counter);
  } else {
    const WallBound bound = BoundOf(record.v2, monotonic_ns);
    claim.reading = bound.At(realtime_ns);
    OpenWindow(record.v2, bound, realtime_ns, monotonic_ns);
    if (IsBounded(bound.status)) tracking_ = TrackingOf(record.v2, monotonic_ns);
  }
  if (tracking_.age_ns)
    claim.measured_after_ns = monotonic_ns - std::max<int64_t>(*tracking_.age_ns, 0);
  return claim;
}

bool ClockBoundSource::ReadAgain(Reading* reading) {
  segment_.PrefetchRecord();
  if (by_counter_) {
    Prefetch<sizeof ramp_>(&ramp_);
    uint64_t counter = 0;
    return segment_.Unchanged([&] { counter = ReadCounter(); }) && ramp_.Read(counter, reading);
  }
  int64_t realtime_ns = 0;
  if (!segment_.Unchanged([&] { realtime_ns = OsClockNs(CLOCK_REALTIME); })) return false;
  // The bound already allows for the tick by which this clock lags.
  const int64_t aged_ns =
      std::max<int64_t>(OsClockNs(CLOCK_MONOTONIC_COARSE) - window_start_ns_, 0);
  return aged_ns < window_ns_ &&
         window_.Read(realtime_ns, (aged_ns * drift_q32_ + UINT32_MAX) >> 32, reading);
}

int64_t ClockBoundSource::QuietForNs() const {
  return std::min(segment_.QuietForNs(), guard_->page().QuietForNs());
}

// Leaves no window if the status is about to change.
void ClockBoundSource::OpenWindow(const ClockBoundV2& segment, WallBound bound, int64_t realtime_ns,
                                  int64_t monotonic_ns) {
  window_ns_ = std::min(QuietForNs(), WallWindow::kLongestNs);
  if (BoundOf(segment, monotonic_ns + window_ns_).status != bound.status) return;
  window_ = WallWindow(bound, realtime_ns, window_ns_);
  window_start_ns_ = monotonic_ns;
  drift_q32_ = ((int64_t{segment.claim.max_drift_ppb} << 32) + kNsPerSec - 1) / kNsPerSec;
}

}  // namespace vmclock
