#include "core/serve/publisher.h"

#include <algorithm>
#include <utility>

#include "core/clockbound/stamp.h"
#include "core/serve/system_clock.h"

namespace vmclock {
namespace {

// The longest that readers go without word of a change. Waking is most of what `serve` costs, so it
// looks more often only for the layouts whose truth depends on that.
constexpr int64_t kUpdateEveryNs = 30 * kNsPerMs;
constexpr int64_t kSystemClockUpdateEveryNs = 10 * kNsPerMs;

// After a start or a loss of the bound, readers are waiting for the next one.
constexpr int64_t kHurriedUpdateEveryNs = kNsPerMs / 2;
constexpr int64_t kHurryForNs = 100 * kNsPerMs;

// The record that `segment` should hold, if it should hold a bound.
std::optional<ClockBoundRecord> RecordFor(const Segment& segment,
                                          const std::optional<ClockBoundV3>& v3,
                                          const std::optional<ClockBoundV2>& v2) {
  if (segment.is(kLayoutV3) ? !v3 : !v2) return std::nullopt;
  ClockBoundRecord record = {};
  if (segment.is(kLayoutV3)) record.v3 = *v3;
  if (segment.is(kLayoutV2)) record.v2 = *v2;
  if (segment.is(kLayoutV1)) record.v1 = V1Of(*v2);
  return record;
}

std::optional<uint64_t> MarkerOf(const RecordStamps& stamps) {
  return stamps.sees_page() ? std::optional(stamps.marker) : std::nullopt;
}

}  // namespace

FolderError Publisher::Open(const std::string& path, const std::vector<int>& versions,
                            std::unique_ptr<Upstream> upstream) {
  Use(std::move(upstream));
  stamps_ = StampsOf(BootStamp());
  state_ = {Status::kUnknown, MarkerOf(stamps_), 0, /*inherited=*/true};
  inspect_at_ns_ = 0;
  last_sample_ = SampleSystemClock();
  const FolderError failure = folder_.Open(path, versions, stamps_);
  if (!failure) fresh_.Open(path);
  return failure;
}

void Publisher::Close() {
  fresh_.Close();
  folder_.Release();
  upstream_.reset();
}

void Publisher::Abandon() {
  folder_.Revoke(stamps_);
  Close();
}

void Publisher::Use(std::unique_ptr<Upstream> upstream) {
  upstream_ = std::move(upstream);
  hurry_until_ns_ = OsClockNs(CLOCK_MONOTONIC) + kHurryForNs;
}

FolderError Publisher::Update() {
  update_count_++;
  fresh_.BeforeUpdate();
  // Each record is dated from before the guard's judgement, and has the marker that it judged by.
  // So a migration or a suspend between here and the write leaves a record that readers can doubt.
  const int64_t as_of_ns = OsClockNs(CLOCK_MONOTONIC_COARSE);
  const uint32_t boot_stamp = BootStamp();
  const Answer answer = upstream_->clock.Query(upstream_->source.get());
  const RecordStamps previous_stamps = std::exchange(stamps_, StampsOf(boot_stamp));
  const Reading reading = answer.reading();
  const Timeline* timeline = IsBounded(reading.status) ? answer.claim.timeline : nullptr;
  const auto v3 = timeline ? V3Of(*timeline, answer.claim.counter) : std::nullopt;

  const ServedState previous = state_;
  const bool disrupted = reading.status == Status::kDisrupted;
  state_ = {v3 || disrupted ? reading.status : Status::kUnknown, MarkerOf(stamps_),
            v3 ? v3->claim.bound_ns : 0,
            previous.inherited && !v3 && !disrupted && InheritedStands(answer)};
  const bool changed = !state_.SameAs(previous) || stamps_.page_stamp != previous_stamps.page_stamp;
  if (changed) hurry_until_ns_ = OsClockNs(CLOCK_MONOTONIC) + kHurryForNs;

  const std::optional<Timeline> inherited = InheritedTimeline();
  const auto v2 = BoundSystemClock(v3 ? timeline : inherited ? &*inherited : nullptr, as_of_ns);

  // The files' paths are checked as often as a record with no bound is written to show life.
  const bool inspect = as_of_ns >= inspect_at_ns_;
  if (inspect) inspect_at_ns_ = as_of_ns + kRewriteAfterNs;
  if (FolderError failure = folder_.CheckUntouched()) return failure;
  if (FolderError failure = inspect ? folder_.CheckInPlace() : FolderError{}) return failure;

  // Each write costs every reader a slow read, and brings the 16-bit generation nearer to wrapping.
  const bool v2_restates = v2 && !changed && Restates(*v2, published_v2_);
  if (!v2_restates) published_v2_ = v2.value_or(ClockBoundV2{});
  const auto restates = [&](const Segment& segment) {
    if (!segment.is(kLayoutV3)) return v2_restates;
    return !changed && Restates(*v3, segment.writer.record().v3);
  };

  for (Segment* segment : folder_.segments()) {
    const std::optional<ClockBoundRecord> record = RecordFor(*segment, v3, v2);
    const bool stands = record                ? restates(*segment)
                        : segment->HasBound() ? state_.inherited && segment->BoundStands(stamps_)
                                              : !changed && !inspect;
    if (stands) continue;
    const int32_t unbounded = disrupted ? kClockBoundDisrupted : kClockBoundUnknown;
    const FolderError failure =
        record ? segment->Publish(*record, stamps_) : segment->Revoke(unbounded, stamps_);
    if (failure) return failure;
  }
  fresh_.AfterUpdate(upstream_->source.get(), reading, folder_);
  return {};
}

int64_t Publisher::SleepNs() const {
  const bool hurried = !IsBounded(state_.status) && OsClockNs(CLOCK_MONOTONIC) < hurry_until_ns_;
  if (hurried) return kHurriedUpdateEveryNs;
  return std::min(fresh_.SleepNs(),
                  ServesSystemClock() ? kSystemClockUpdateEveryNs : kUpdateEveryNs);
}

bool Publisher::WithholdsDisruptionSupport() const {
  const std::vector<Segment*>& segments = folder_.segments();
  return upstream_ && upstream_->clock.guard()->page().is_open() &&
         std::any_of(segments.begin(), segments.end(), [](const Segment* segment) {
           return !segment->is(kLayoutV1) && !segment->disruption_support;
         });
}

bool Publisher::ServesSystemClock() const { return !folder_.segments().back()->is(kLayoutV3); }

// As of the guard's latest look at the page.
RecordStamps Publisher::StampsOf(uint32_t boot_stamp) const {
  const PageReader& page = upstream_->clock.guard()->page();
  if (!page.is_open()) return {0, 0, boot_stamp};
  const Epoch epoch = EpochOf(page);
  return {epoch.marker, PageStamp(epoch.generation), boot_stamp};
}

bool Publisher::InheritedStands(const Answer& answer) const {
  const MigrationGuard& guard = *upstream_->clock.guard();
  const bool page_unreadable = guard.page().is_open() && guard.page_error();
  if (page_unreadable || answer.rejection != RejectReason::kNone) return false;
  const std::vector<Segment*>& segments = folder_.segments();
  const auto stands = [&](const Segment* segment) { return segment->BoundStands(stamps_); };
  const auto newest = std::find_if(segments.begin(), segments.end(), stands);
  // The VM may have been paused since it was written, which only a measurement shows.
  return newest != segments.end() && !upstream_->source->Contradicts((*newest)->ClaimedTimeline());
}

// The last daemon's v3 record, by which v2 and v1 are kept up until the source has a bound.
std::optional<Timeline> Publisher::InheritedTimeline() const {
  const Segment& newest = *folder_.segments().front();
  if (!state_.inherited || !newest.is(kLayoutV3) || !newest.BoundStands(stamps_))
    return std::nullopt;
  return newest.ClaimedTimeline();
}

// Samples even with no timeline, so that the next bound has the rate of a moment ago to go by.
std::optional<ClockBoundV2> Publisher::BoundSystemClock(const Timeline* timeline,
                                                        int64_t as_of_ns) {
  if (!ServesSystemClock()) return std::nullopt;
  const SystemClockSample sample = SampleSystemClock();
  const SystemClockSample earlier = std::exchange(last_sample_, sample);
  if (timeline == nullptr) return std::nullopt;
  return V2Of(*timeline, sample, as_of_ns, SlewPpb(*timeline, earlier, sample));
}

}  // namespace vmclock
