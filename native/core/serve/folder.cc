#include "core/serve/folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <optional>

#include "core/clockbound/maths.h"
#include "core/clockbound/records.h"
#include "core/clockbound/stamp.h"
#include "core/migration/step_watch.h"
#include "core/os_clock.h"
#include "core/serve/system_clock.h"
#include "core/shm/seqcount.h"
#include "core/time/counter.h"

namespace vmclock {
namespace {

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

bool IsLink(const std::string& path) {
  struct stat found;
  return lstat(path.c_str(), &found) == 0 && S_ISLNK(found.st_mode);
}

bool ClaimsBound(const ClockBoundRecord& record) {
  if (record.magic[0] != kClockBoundMagic[0]) return false;
  const int32_t status =
      record.version == kLayoutV1.version ? record.v1.status : record.claim().status;
  return status == kClockBoundSynchronized || status == kClockBoundFreeRunning;
}

template <typename Record>
bool StandsOnSystemClock(const Record& record) {
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  return StepNoticedNs() < ToNs(record.as_of) && ToNs(record.as_of) <= now_ns &&
         now_ns < ToNs(record.void_after);
}

// Only for a short way either side of now, since it knows the counter's period to just 1%.
Timeline TimelineOnSystemClock(const ClockBoundV2& record) {
  const SystemClockSample sample = SampleSystemClock();
  const WallBound bound = BoundOf(record, OsClockNs(CLOCK_MONOTONIC));
  const Int128 period_q64 = RoughPeriodQ64();
  const auto ticks = static_cast<int64_t>(sample.counter_after - sample.counter_before);

  Timeline timeline;
  timeline.status = bound.status;
  timeline.has_time = IsBounded(bound.status);
  Projection& projection = timeline.projection;
  projection.counter = sample.counter_before;
  projection.time_ns = sample.realtime_ns;
  projection.error_ns =
      static_cast<uint64_t>(bound.error_ns + ElapsedNs(2 * period_q64, ticks, Round::kUp));
  projection.period_q64 = period_q64;
  projection.error_rate_q64 = period_q64 / 100;
  return timeline;
}

ClockBoundV2 AsV2(const ClockBoundV1& v1) {
  ClockBoundV2 v2 = {v1.as_of, v1.void_after, {}};
  v2.claim.bound_ns = v1.bound_ns;
  v2.claim.max_drift_ppb = v1.max_drift_ppb;
  v2.claim.status = v1.status;
  return v2;
}

// What the segment's clients have been told, if it may have any.
std::optional<bool> SupportInUse(const Segment& segment) {
  const ClockBoundRecord& record = segment.writer.record();
  if (segment.is(kLayoutV1) || record.version == 0 || record.seq_count < 2) return std::nullopt;
  if (AuthorOf(record, segment.writer.layout()) == Author::kUsInAnotherBoot) return std::nullopt;
  return record.claim().disruption_support != 0;
}

FolderError TakeOver(Segment* segment, const std::string& path, const RecordStamps& stamps) {
  ClockBoundWriter& writer = segment->writer;
  if (Error error = IsLink(path) ? Error{Fault::kIsLink} : writer.Open(path)) {
    return {error, writer.layout().file_name};
  }
  const Author author = AuthorOf(writer.record(), writer.layout());
  if (author == Author::kNobody && !segment->served) return {};

  // AWS's clients fail if this changes under them, and go by the marker if it is set.
  segment->disruption_support =
      SupportInUse(*segment).value_or(stamps.sees_page() && !segment->is(kLayoutV1));
  const bool lacks_page = segment->disruption_support && !stamps.sees_page();
  const bool may_stand =
      author == Author::kUsInThisBoot && !SeqCount<uint16_t>::IsWriting(writer.record().seq_count);
  if (may_stand && segment->served && !lacks_page) return {};

  if (FolderError failure = segment->Revoke(kClockBoundUnknown, stamps)) return failure;
  return {{lacks_page ? Fault::kPageNeeded : Fault::kNone}, writer.layout().file_name};
}

}  // namespace

ClockBoundRecord RecordAt(const std::string& path) {
  ClockBoundRecord record;
  File file;
  if (file.OpenToRead(path) || file.is_device() || PeekRecord(file, &record)) return {};
  return record;
}

bool Segment::HasBound() const { return ClaimsBound(writer.record()); }

bool Segment::BoundStands(const RecordStamps& stamps) const {
  const ClockBoundRecord& record = writer.record();
  if (!HasBound() || HasSleptSince(BootStampOf(record, writer.layout()))) return false;
  if (is(kLayoutV1)) {
    return record.v1.epoch_stamp == EpochStamp(stamps.marker, stamps.page_stamp) &&
           StandsOnSystemClock(record.v1);
  }
  const ClockBoundClaim& claim = record.claim();
  if (CheckClaim(claim) || claim.disruption_marker != stamps.marker ||
      claim.page_stamp != stamps.page_stamp) {
    return false;
  }
  return is(kLayoutV2) ? StandsOnSystemClock(record.v2)
                       : IsBounded(TimelineOf(record.v3).AtLive(ReadCounter()).status);
}

Timeline Segment::ClaimedTimeline() const {
  const ClockBoundRecord& record = writer.record();
  if (!is(kLayoutV3)) return TimelineOnSystemClock(is(kLayoutV2) ? record.v2 : AsV2(record.v1));
  // A record that is made from this one must not pass for a new measurement.
  Timeline timeline = TimelineOf(record.v3);
  timeline.fresh_until_ns =
      timeline.projection.time_ns + (SaysStoppedMeasuring(record) ? 0 : kServeHasStoppedAfterNs);
  return timeline;
}

FolderError Segment::Publish(ClockBoundRecord record, const RecordStamps& stamps) {
  if (is(kLayoutV1)) {
    record.v1.epoch_stamp = EpochStamp(stamps.marker, stamps.page_stamp);
    record.v1.boot_stamp = stamps.boot_stamp;
  } else {
    ClockBoundClaim& claim = is(kLayoutV2) ? record.v2.claim : record.v3.claim;
    claim.disruption_marker = stamps.marker;
    claim.page_stamp = stamps.page_stamp;
    claim.boot_stamp = stamps.boot_stamp;
    claim.disruption_support = disruption_support;
  }
  return {writer.Write(record), writer.layout().file_name};
}

FolderError Segment::Revoke(int32_t status, const RecordStamps& stamps) {
  ClockBoundRecord record = {};
  const ClockBoundV2 v2 = UnboundedV2(status, OsClockNs(CLOCK_MONOTONIC_COARSE));
  if (is(kLayoutV1)) record.v1 = V1Of(v2);
  if (is(kLayoutV2)) record.v2 = v2;
  if (is(kLayoutV3)) record.v3 = UnboundedV3(status, SampleSystemClock(), RoughPeriodQ64());
  return Publish(record, stamps);
}

FolderError SegmentFolder::Open(const std::string& path, const std::vector<int>& versions,
                                const RecordStamps& stamps) {
  Release();
  path_ = path;
  for (Segment& segment : all_) {
    const int version = segment.writer.layout().version & 0xff;
    segment.served = std::count(versions.begin(), versions.end(), version) > 0;
    if (segment.served) served_.push_back(&segment);
  }
  FolderError failure{Lock()};
  if (!failure) failure = Claim(stamps);
  if (failure) Release();
  return failure;
}

void SegmentFolder::Revoke(const RecordStamps& stamps) {
  for (Segment* segment : served_) {
    if (segment->writer.CheckUntouched().fault == Fault::kWriterActive) continue;
    // There is nothing more to try if this fails, and the record soon runs out.
    static_cast<void>(segment->Revoke(kClockBoundUnknown, stamps));
  }
}

FolderError SegmentFolder::CheckUntouched() const {
  for (const Segment* segment : served_) {
    const ClockBoundWriter& writer = segment->writer;
    if (Error error = writer.CheckUntouched()) return {error, writer.layout().file_name};
  }
  return {};
}

FolderError SegmentFolder::CheckInPlace() const {
  for (const Segment* segment : served_) {
    const std::string path = PathOf(*segment);
    if (!Exists(path) || segment->writer.file().ReplacedAt(path)) {
      return {{Fault::kFileGone}, segment->writer.layout().file_name};
    }
  }
  return {};
}

std::string SegmentFolder::PathOf(const Segment& segment) const {
  return path_ + "/" + segment.writer.layout().file_name;
}

// The whole folder, since readers choose among its files as if one daemon wrote them all.
Error SegmentFolder::Lock() {
  fd_.Reset(open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!fd_) return SyscallError("open");
  if (flock(fd_.get(), LOCK_EX | LOCK_NB) == 0) return {};
  return errno == EWOULDBLOCK ? Error{Fault::kWriterActive} : SyscallError("flock");
}

FolderError SegmentFolder::Claim(const RecordStamps& stamps) {
  // The files that are there come first, so that a refusal leaves no new one behind.
  FolderError refusal;
  std::vector<Segment*> missing;
  for (Segment& segment : all_) {
    const std::string path = PathOf(segment);
    if (!Exists(path) && !IsLink(path)) {
      if (segment.served) missing.push_back(&segment);
      continue;
    }
    const FolderError failure = TakeOver(&segment, path, stamps);
    if (failure.error.fault == Fault::kWriterActive) return failure;
    if (!segment.served) segment.writer.Close();
    // What stands at the name of a layout that is not served matters only if clients may believe
    // it.
    const bool matters = segment.served || IsLink(path) || ClaimsBound(RecordAt(path));
    if (matters && !refusal) refusal = failure;
  }
  for (Segment* segment : missing) {
    if (!refusal) refusal = TakeOver(segment, PathOf(*segment), stamps);
  }
  return refusal;
}

void SegmentFolder::Release() {
  for (Segment& segment : all_) segment.writer.Close();
  served_.clear();
  fd_.Reset();
}

}  // namespace vmclock
