#include "core/sources/vmclock_source.h"

#include "core/time/counter.h"

namespace vmclock {

Claim VmclockSource::Query() {
  Claim claim;
  claim.awareness = MigrationAwareness::kBuiltIn;
  claim.error = guard_->ReadPage([&] { claim.counter = ReadCounter(); });
  if (claim.error) return claim;

  if (timeline_revision_ != guard_->page().revision()) {
    timeline_revision_ = guard_->page().revision();
    const Page page = guard_->page().record();
    timeline_error_ = TimelineOf(page, timescale_, &timeline_);
    if (page.flags & kFlagTaiOffsetValid) tai_ahead_sec_ = TaiAheadSec(page);
  }
  claim.error = timeline_error_;
  claim.timeline = &timeline_;
  claim.seen_revision.emplace();
  claim.reading = timeline_.AtLive(claim.counter);
  return claim;
}

Tracking VmclockSource::Track() const {
  if (guard_->page_error() || !timeline_.has_time) return {};
  Tracking tracking = TrackingOf(timeline_, ReadCounter());
  const uint8_t leap = guard_->page().record().leap_indicator;
  tracking.leap_sign = (leap == kLeapPrePositive) - (leap == kLeapPreNegative);
  return tracking;
}

int64_t VmclockSource::SystemTimeNs() const {
  if (timescale_ == Timescale::kMonotonic) return OsClockNs(CLOCK_MONOTONIC);
  const int64_t ahead_sec = timescale_ == Timescale::kTai ? tai_ahead_sec_ : 0;
  return OsClockNs(CLOCK_REALTIME) + ahead_sec * kNsPerSec;
}

}  // namespace vmclock
