#include "core/sources/clockbound_source.h"

#include <algorithm>

#include "core/clockbound/maths.h"
#include "core/clockbound/records.h"
#include "core/clockbound/stamp.h"
#include "core/migration/suspend.h"
#include "core/time/counter.h"

namespace vmclock {
namespace {

bool LooksNew(const ClockBoundRecord& record, uint64_t counter) {
  if (record.is_v2()) {
    const int64_t monotonic_ns = OsClockNs(CLOCK_MONOTONIC);
    return IsBounded(BoundOf(record.v2, monotonic_ns).status) &&
           TrackingOf(record.v2, monotonic_ns).age_ns <= kServeHasStoppedAfterNs;
  }
  const Timeline timeline = TimelineOf(record.v3);
  return IsBounded(timeline.AtLive(counter).status) &&
         TrackingOf(timeline, counter).age_ns <= kServeHasStoppedAfterNs;
}

}  // namespace

Claim ClockBoundSource::Query() {
  window_ = {};
  tracking_ = {};
  Claim claim;
  int64_t realtime_ns = 0;
  claim.error = segment_.Read([&] {
    claim.counter = ReadCounter();
    realtime_ns = OsClockNs(CLOCK_REALTIME);
  });
  ClockBoundRecord record = segment_.record();
  if (!claim.error) claim.error = CheckClaim(record.claim());
  if (claim.error) return claim;

  claim.awareness =
      record.claim().disruption_support ? MigrationAwareness::kMarker : MigrationAwareness::kNone;
  claim.epoch.marker = record.claim().disruption_marker;
  if (record.is_v2()) HeedTimeNamespace(&record.v2, &claim);
  HeedStamps(&record, &claim);
  claim.seq_count = record.seq_count;
  claim.stands_for_ns = std::min(segment_.QuietForNs(), guard_->page().QuietForNs());
  if (record.is_v2()) {
    ClaimBySystemClock(record.v2, realtime_ns, &claim);
  } else {
    ClaimByCounter(record.v3, &claim);
  }
  const bool from_serve = IsStamped(record, record.is_v2() ? kLayoutV2 : kLayoutV3);
  claim.stopped_measuring |= from_serve && tracking_.age_ns > kServeHasStoppedAfterNs;
  return claim;
}

void ClockBoundSource::HeedStamps(ClockBoundRecord* record, Claim* claim) {
  // A later layout may have another use for those bytes.
  if (!record->is_v2() && record->version != kLayoutV3.version) return;
  ClockBoundClaim& stamped = record->is_v2() ? record->v2.claim : record->v3.claim;
  claim->stopped_measuring = SaysStoppedMeasuring(*record);
  if (stamped.page_stamp != 0 && guard_->page().is_open()) {
    claim->awareness = MigrationAwareness::kMarker;
    claim->epoch.generation = stamped.page_stamp;
    claim->generation_mask = kPageStampGenerationMask;
  }

  // A writer that we have seen at work needs no stamp, which lets in a reader whose sandbox has a
  // boot id or clocks of its own. It has to be seen again after a suspend: the guard goes by the
  // record's age, and a counter that was reset makes an old record young again.
  const int64_t resumed_ns = ResumeNoticedNs();
  if (resumed_ns_ != resumed_ns) {
    lived_through_suspend_ = resumed_ns_.has_value();
    resumed_ns_ = resumed_ns;
    first_generation_ = record->seq_count;
    seen_writer_ = false;
  }
  seen_writer_ |= record->seq_count != first_generation_;
  if (seen_writer_) return;
  // Version 2 is dated by the monotonic clock, which no suspend resets.
  const bool slept =
      (lived_through_suspend_ && !record->is_v2()) || HasSleptSince(stamped.boot_stamp);
  if (slept) claim->measured_after_ns = INT64_MIN;
  if (!slept && !IsFromAnotherBoot(stamped.boot_stamp)) return;
  if (LooksNew(*record, claim->counter)) claim->reason = CodeOf(SegmentRefusal::kAwaitingWrite);
  stamped.status = kClockBoundUnknown;
}

void ClockBoundSource::HeedTimeNamespace(ClockBoundV2* segment, Claim* claim) const {
  // A clock that is ahead makes a record look older, which is safe until it looks expired. One that
  // is behind would make a dead daemon's record look new.
  const int32_t status = segment->claim.status;
  const bool has_bound = status == kClockBoundSynchronized || status == kClockBoundFreeRunning;
  if (MonotonicOffsetNs() == 0 || !has_bound) return;
  if (MonotonicOffsetNs() > 0 && IsBounded(BoundOf(*segment, OsClockNs(CLOCK_MONOTONIC)).status))
    return;
  claim->reason = CodeOf(SegmentRefusal::kTimeNamespace);
  segment->claim.status = kClockBoundUnknown;
}

void ClockBoundSource::ClaimByCounter(const ClockBoundV3& segment, Claim* claim) {
  timeline_ = TimelineOf(segment);
  tracking_ = TrackingOf(timeline_, claim->counter);
  claim->timeline = &timeline_;
  claim->reading = timeline_.AtLive(claim->counter);
  claim->seen_revision.emplace();
  claim->seen_record = segment_.seen();
  if (tracking_.age_ns) {
    claim->measured_after_ns = OsClockNs(CLOCK_MONOTONIC) - std::max<int64_t>(*tracking_.age_ns, 0);
  }
}

void ClockBoundSource::ClaimBySystemClock(const ClockBoundV2& segment, int64_t realtime_ns,
                                          Claim* claim) {
  const int64_t monotonic_ns = OsClockNs(CLOCK_MONOTONIC);
  const WallBound bound = BoundOf(segment, monotonic_ns);
  claim->reading = bound.At(realtime_ns);
  claim->void_after_step = true;
  if (IsBounded(bound.status)) {
    tracking_ = TrackingOf(segment, monotonic_ns);
    claim->measured_after_ns = monotonic_ns - *tracking_.age_ns;
  }

  const int64_t window_ns = std::min(claim->stands_for_ns, WallWindow::kLongestNs);
  const bool status_is_about_to_change =
      BoundOf(segment, monotonic_ns + window_ns).status != bound.status;
  if (status_is_about_to_change) return;
  window_ = WallWindow(bound, realtime_ns, window_ns);
  window_start_ns_ = realtime_ns;
  drift_q32_ = ((int64_t{segment.claim.max_drift_ppb} << 32) + kNsPerSec - 1) / kNsPerSec;
}

bool ClockBoundSource::ReadAgain(Reading* reading) {
  int64_t realtime_ns = 0;
  if (!segment_.Unchanged([&] { realtime_ns = OsClockNs(CLOCK_REALTIME); })) return false;
  // Outside the window this is of no use, and is only kept from overflowing.
  const int64_t aged_ns =
      std::clamp<int64_t>(realtime_ns - window_start_ns_, 0, WallWindow::kLongestNs);
  return window_.Read(realtime_ns, (aged_ns * drift_q32_ + UINT32_MAX) >> 32, reading);
}

}  // namespace vmclock
