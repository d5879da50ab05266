#include "core/serve/folder.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "core/os_clock.h"
#include "core/shm/seqcount.h"

namespace vmclock {
namespace {

// AWS's daemon takes no lock, and writes at least once a second.
constexpr int64_t kWatchForWriterNs = 1500 * kNsPerMs;
constexpr int kWatchEveryMs = 20;

// Blank if there is no file to read. Any trouble shows again when it is opened for writing.
ClockBoundRecord RecordAt(const std::string& path) {
  ClockBoundRecord record;
  File file;
  if (file.OpenToRead(path) || file.is_device() || PeekRecord(file, &record)) return {};
  return record;
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

// What the segment's clients have been told, if it may have any.
std::optional<bool> SupportInUse(const Segment& segment) {
  const ClockBoundRecord& record = segment.writer.record();
  if (segment.is(kLayoutV1) || record.version == 0 || record.seq_count < 2) return std::nullopt;
  if (AuthorOf(record, segment.writer.layout()) == Author::kUsInAnotherBoot) return std::nullopt;
  return record.claim().disruption_support != 0;
}

// For a segment that has just been opened.
FolderError TakeOver(Segment* segment, std::optional<uint64_t> marker) {
  const ClockBoundWriter& writer = segment->writer;
  const Author author = AuthorOf(writer.record(), writer.layout());
  if (author == Author::kNobody && !segment->served) return {};

  // AWS's clients fail if this changes under them, and go by the marker if it is set.
  segment->disruption_support = SupportInUse(*segment).value_or(marker && !segment->is(kLayoutV1));
  const bool lacks_page = segment->disruption_support && !marker;
  // Nobody has been watching the system clock, so only v3 can be left to stand.
  const bool may_stand = author == Author::kUsInThisBoot && segment->is(kLayoutV3) &&
                         !SeqCount<uint16_t>::IsWriting(writer.record().seq_count);
  if (may_stand && segment->served && !lacks_page) return {};

  if (FolderError failure = segment->Revoke(kClockBoundUnknown, marker.value_or(0))) return failure;
  return {{lacks_page ? Fault::kPageNeeded : Fault::kNone}, writer.layout().file_name};
}

}  // namespace

bool Segment::HasBound() const {
  const int32_t status = is(kLayoutV1) ? writer.record().v1.status : writer.record().claim().status;
  return status == kClockBoundSynchronized || status == kClockBoundFreeRunning;
}

FolderError Segment::Publish(ClockBoundRecord record, uint64_t marker) {
  if (!is(kLayoutV1)) {
    ClockBoundClaim& claim = is(kLayoutV2) ? record.v2.claim : record.v3.claim;
    claim.disruption_marker = marker;
    claim.disruption_support = disruption_support;
  }
  return {writer.Write(record), writer.layout().file_name};
}

FolderError Segment::Revoke(int32_t status, uint64_t marker) {
  ClockBoundRecord record = {};
  if (is(kLayoutV2)) record.v2.claim.status = status;
  if (is(kLayoutV3)) record.v3.claim.status = status;
  return Publish(record, marker);
}

FolderError SegmentFolder::Open(const std::string& path, const std::vector<int>& versions,
                                std::optional<uint64_t> marker) {
  Release();
  path_ = path;
  for (Segment& segment : all_) {
    const int version = segment.writer.layout().version & 0xff;
    segment.served = std::count(versions.begin(), versions.end(), version) > 0;
    if (segment.served) served_.push_back(&segment);
  }
  FolderError failure{Lock()};
  if (!failure) failure = WatchForWriter();
  if (!failure) failure = Claim(marker);
  if (failure) Release();
  return failure;
}

void SegmentFolder::Close(uint64_t marker) {
  for (Segment* segment : served_) {
    if (segment->writer.CheckUntouched().fault == Fault::kWriterActive) continue;
    // There is nothing more to try if this fails, and the record soon runs out.
    static_cast<void>(segment->Revoke(kClockBoundUnknown, marker));
  }
  Release();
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
  fd_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd_ < 0) return SyscallError("open");
  if (flock(fd_, LOCK_EX | LOCK_NB) == 0) return {};
  return errno == EWOULDBLOCK ? Error{Fault::kWriterActive} : SyscallError("flock");
}

FolderError SegmentFolder::WatchForWriter() const {
  // A writer of ours would hold a lock, so a restart has nothing to wait for.
  std::vector<std::pair<const Segment*, ClockBoundRecord>> watched;
  for (const Segment& segment : all_) {
    const ClockBoundRecord record = RecordAt(PathOf(segment));
    const bool is_ours = AuthorOf(record, segment.writer.layout()) == Author::kUsInThisBoot;
    if (record.magic[0] == kClockBoundMagic[0] && !is_ours) watched.emplace_back(&segment, record);
  }

  const int64_t until_ns = OsClockNs(CLOCK_MONOTONIC) + kWatchForWriterNs;
  while (!watched.empty() && OsClockNs(CLOCK_MONOTONIC) < until_ns) {
    poll(nullptr, 0, kWatchEveryMs);
    for (const auto& [segment, before] : watched) {
      const ClockBoundRecord now = RecordAt(PathOf(*segment));
      if (std::memcmp(&now, &before, sizeof now) != 0) {
        return {{Fault::kWriterActive}, segment->writer.layout().file_name};
      }
    }
  }
  return {};
}

FolderError SegmentFolder::Claim(std::optional<uint64_t> marker) {
  // The files that are there come first, so that a refusal leaves no new one behind.
  FolderError refusal;
  for (const bool existing : {true, false}) {
    for (Segment& segment : all_) {
      ClockBoundWriter& writer = segment.writer;
      const bool exists = Exists(PathOf(segment));
      if (existing ? !exists : (exists || !segment.served || refusal)) continue;

      FolderError failure{writer.Open(PathOf(segment)), writer.layout().file_name};
      if (failure.error.fault == Fault::kWriterActive) return failure;
      if (!failure) failure = TakeOver(&segment, marker);
      // Whatever else stands at the name of a layout that is not served is none of our business.
      if (!segment.served) writer.Close();
      if (segment.served && !refusal) refusal = failure;
    }
  }
  return refusal;
}

void SegmentFolder::Release() {
  for (Segment& segment : all_) segment.writer.Close();
  served_.clear();
  if (fd_ >= 0) close(fd_);
  fd_ = -1;
}

}  // namespace vmclock
