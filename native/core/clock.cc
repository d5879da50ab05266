#include "core/clock.h"

#include <algorithm>

#include "core/sources/clockbound.h"

namespace vmclock {

Error Clock::OpenPage(const std::string& path, const Patience& patience) {
  shortcut_ = Shortcut::kNone;
  const Error error = page_.Open(path, patience);
  if (!error) acknowledged_marker_ = ReadMarker();
  return error;
}

Error Clock::OpenClockBound(const std::string& path, const Patience& patience) {
  shortcut_ = Shortcut::kNone;
  return clockbound_.Open(path, patience);
}

void Clock::CloseClockBound() {
  shortcut_ = Shortcut::kNone;
  clockbound_.Close();
}

void Clock::Close() {
  CloseClockBound();
  page_.Close();
  timeline_ = {};
  closed_ = true;
}

void Clock::Use(Source source) {
  shortcut_ = Shortcut::kNone;
  source_ = source;
  timeline_ = {};
  timeline_revision_ = 0;
}

Reading Clock::ReadSlowly() {
  shortcut_ = Shortcut::kNone;
  if (closed_) return {};
  Reading reading = source_ == Source::kVmclock      ? FromPage()
                    : source_ == Source::kClockBound ? FromClockBound()
                                                     : FromSystem();
  if (!reading.has_estimate) reading.estimate_ns = SystemTimeNs();
  return reading;
}

Reading Clock::TimeAt(uint64_t counter) {
  const Reading now = ReadSlowly();
  // A page speaks for any counter reading, but the daemon's word holds only while it is current.
  if (source_ == Source::kVmclock ? bool{source_error_} : !IsBounded(now.status)) return now;
  return timeline_.At(counter);
}

void Clock::AcknowledgeDisruption() {
  if (!page_.is_open() || page_error_) return;
  shortcut_ = Shortcut::kNone;
  acknowledged_marker_ = page_.record().disruption_marker;
  system_disrupted_ = false;
}

Reading Clock::FromPage() {
  uint64_t counter = 0;
  source_error_ = page_error_ = page_.Read([&] { counter = ReadCounter(); });
  if (source_error_) return {};

  if (timeline_revision_ != page_.revision()) {
    timeline_revision_ = page_.revision();
    const Page page = page_.record();
    timeline_error_ = TimelineOf(page, timescale_, &timeline_);
    if (page.flags & kFlagTaiOffsetValid) tai_ahead_sec_ = TaiAheadSec(page);
  }
  source_error_ = timeline_error_;
  return FollowTimeline(counter, Shortcut::kPage);
}

Reading Clock::FromClockBound() {
  uint64_t counter = 0;
  int64_t tick_ns = 0, realtime_ns = 0;
  source_error_ = clockbound_.Read([&] {
    counter = ReadCounter();
    tick_ns = OsClockNs(CLOCK_REALTIME_COARSE);
    realtime_ns = OsClockNs(CLOCK_REALTIME);
  });
  const std::optional<uint64_t> marker = ReadMarker();
  const ClockBoundRecord record = clockbound_.record();
  const ClockBoundClaim& claim = record.claim();
  timeline_ = {};
  if (!source_error_) source_error_ = CheckClaim(claim);
  if (source_error_) return {};

  if (claim.disruption_support && page_.is_open()) {
    if (!marker) return {};
    if (*marker != claim.disruption_marker) return Unbounded(Status::kDisrupted);
  }
  // A daemon that does not watch the marker is no way out of a disruption that we have seen.
  if (!claim.disruption_support && system_disrupted_) return Unbounded(Status::kDisrupted);
  if (record.is_v2()) {
    const WallBound bound = BoundOf(record.v2, OsClockNs(CLOCK_MONOTONIC));
    return OpenWindow(bound, tick_ns, realtime_ns, Shortcut::kClockBoundV2);
  }
  timeline_ = TimelineOf(record.v3);
  return FollowTimeline(counter, Shortcut::kClockBoundV3);
}

Reading Clock::FromSystem() {
  const int64_t tick_ns = OsClockNs(CLOCK_REALTIME_COARSE);
  int64_t realtime_ns = 0;
  WallBound bound = KernelBound(&realtime_ns);
  if (OsClockNs(CLOCK_REALTIME_COARSE) != tick_ns) {
    // The clock may have been stepped just before or just after we read it, so go by the worse of
    // the estimates on both sides.
    int64_t later_ns = 0;
    const WallBound later = KernelBound(&later_ns);
    bound = {std::max(bound.error_ns, later.error_ns), std::max(bound.status, later.status)};
  }

  if (const std::optional<uint64_t> marker = ReadMarker()) {
    if (!acknowledged_marker_) acknowledged_marker_ = marker;
    system_disrupted_ |= marker != acknowledged_marker_;
  } else if (page_.is_open()) {
    bound = {};  // a migration could be going unseen
  }
  if (system_disrupted_) bound = {0, Status::kDisrupted};
  return OpenWindow(bound, tick_ns, realtime_ns, Shortcut::kSystem);
}

// Asks the kernel for its estimate, and then for the time.
WallBound Clock::KernelBound(int64_t* realtime_ns) {
  timex estimate;
  source_error_ = read_kernel_(&estimate);
  *realtime_ns = OsClockNs(CLOCK_REALTIME);
  return source_error_ ? WallBound{} : BoundOf(estimate, *realtime_ns);
}

Reading Clock::FollowTimeline(uint64_t counter, Shortcut shortcut) {
  const Reading reading = timeline_.AtLive(counter);
  if (IsBounded(reading.status)) {
    ramp_ = timeline_.RampFrom(counter);
    if (!ramp_.empty()) shortcut_ = shortcut;
  }
  return reading;
}

Reading Clock::OpenWindow(const WallBound& bound, int64_t tick_ns, int64_t now_ns,
                          Shortcut shortcut) {
  window_ = WallWindow(bound, tick_ns, now_ns);
  shortcut_ = shortcut;
  return bound.At(now_ns);
}

// Empty if there is no page, or it cannot be read just now.
std::optional<uint64_t> Clock::ReadMarker() {
  if (!page_.is_open()) return std::nullopt;
  page_error_ = page_.Read([] {});
  if (page_error_) return std::nullopt;
  return page_.record().disruption_marker;
}

// The estimate of last resort, as near to the timescale as the system clock comes.
int64_t Clock::SystemTimeNs() const {
  if (timescale_ == Timescale::kMonotonic) return OsClockNs(CLOCK_MONOTONIC);
  const int64_t ahead_sec = timescale_ == Timescale::kTai ? tai_ahead_sec_ : 0;
  return OsClockNs(CLOCK_REALTIME) + ahead_sec * kNsPerSec;
}

}  // namespace vmclock
