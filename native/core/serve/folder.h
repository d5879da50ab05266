// The folder of ClockBound segments, as its only daemon holds it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/clockbound/writer.h"
#include "core/error.h"
#include "core/time/timeline.h"
#include "core/unique_fd.h"

namespace vmclock {

// An error, and the name of the file in the folder that it is about, if it is about one.
struct [[nodiscard]] FolderError {
  Error error;
  const char* file_name = nullptr;

  explicit operator bool() const { return static_cast<bool>(error); }
};

// What a record rests on, besides its source.
struct RecordStamps {
  uint64_t marker = 0;
  uint8_t page_stamp = 0;  // 0 if there is no page
  uint32_t boot_stamp = 0;

  bool sees_page() const { return page_stamp != 0; }
};

// Blank if there is no file to read. Any trouble shows again when it is opened for writing.
ClockBoundRecord RecordAt(const std::string& path);

// One layout's file.
struct Segment {
  explicit Segment(const ClockBoundLayout& layout) : writer(layout) {}

  bool is(const ClockBoundLayout& layout) const {
    return writer.layout().version == layout.version;
  }

  // Whether the record in the file claims one.
  bool HasBound() const;

  // Whether that bound has not expired, and nothing that it rests on has changed since it was
  // written. `stamps` are those of now.
  bool BoundStands(const RecordStamps& stamps) const;

  // What a bound that stands says of the time. For v2 and v1 that is as of this call.
  Timeline ClaimedTimeline() const;

  // These two add the stamps and the support byte, as far as the layout has room for them.
  FolderError Publish(ClockBoundRecord record, const RecordStamps& stamps);
  FolderError Revoke(int32_t status, const RecordStamps& stamps);

  ClockBoundWriter writer;
  bool served = false;
  bool disruption_support = false;  // fixed for as long as the file may have clients
};

class SegmentFolder {
 public:
  SegmentFolder() = default;
  SegmentFolder(const SegmentFolder&) = delete;
  SegmentFolder& operator=(const SegmentFolder&) = delete;
  ~SegmentFolder() { Release(); }

  // Takes the folder, which must exist, and the files of the layouts with these `versions` (1 to
  // 3). Use a WriterWatch first, since AWS's daemon takes no lock. On success every
  // segment there is revoked, but for a served one that we wrote in this boot.
  FolderError Open(const std::string& path, const std::vector<int>& versions,
                   const RecordStamps& stamps);

  // Revokes every segment that nobody else has written to.
  void Revoke(const RecordStamps& stamps);

  // Lets go, and leaves the records as they are.
  void Release();

  // Whether someone else has written to a file, or cut it short. Makes no system call if not.
  FolderError CheckUntouched() const;

  // Whether each file is still at its path.
  FolderError CheckInPlace() const;

  // Those that are served, newest layout first.
  const std::vector<Segment*>& segments() const { return served_; }

 private:
  std::string PathOf(const Segment& segment) const;
  Error Lock();
  FolderError Claim(const RecordStamps& stamps);

  std::string path_;
  UniqueFd fd_;
  Segment all_[3] = {Segment(kLayoutV3), Segment(kLayoutV2), Segment(kLayoutV1)};
  std::vector<Segment*> served_;
};

}  // namespace vmclock
