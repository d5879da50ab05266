// Keeps a folder of ClockBound segments in step with one source. One thread uses it at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/clock.h"
#include "core/clockbound/records.h"
#include "core/serve/folder.h"
#include "core/serve/fresh_service.h"

namespace vmclock {

// A source, and the clock whose guard judges it.
struct Upstream {
  explicit Upstream(GuardPolicy policy) : clock(policy) {}

  Clock clock;
  std::unique_ptr<Source> source;  // after the clock, whose guard it points to
};

// What the source gives readers.
struct ServedState {
  Status status = Status::kUnknown;
  std::optional<uint64_t> marker;  // with a page
  int64_t error_ns = 0;            // with a bound
  bool inherited = false;          // it has none, but a record of the last daemon's still stands

  bool SameAs(const ServedState& other) const {
    return status == other.status && marker == other.marker && inherited == other.inherited;
  }
};

class Publisher {
 public:
  // `upstream` has the page open if there is one. See SegmentFolder::Open for the rest.
  FolderError Open(const std::string& path, const std::vector<int>& versions,
                   std::unique_ptr<Upstream> upstream);

  // Leaves the records to stand until they expire, so that a restart costs readers nothing.
  void Close();

  // Takes back every bound and closes, for a folder that has failed.
  void Abandon();

  void Use(std::unique_ptr<Upstream> upstream);

  // Asks the source, and writes what has changed or is getting old. After a failure, only Abandon.
  FolderError Update();

  // How long until the next Update.
  int64_t SleepNs() const;

  // If not null, a request in this file calls for an Update sooner.
  std::shared_ptr<const SideFileWriter> awaited_file() const { return fresh_.awaited_file(); }

  const ServedState& state() const { return state_; }
  uint64_t update_count() const { return update_count_; }

  // Whether the page is watched, but a file's clients have been told that it is not.
  bool WithholdsDisruptionSupport() const;

 private:
  bool ServesSystemClock() const;
  RecordStamps StampsOf(uint32_t boot_stamp) const;
  bool InheritedStands(const Answer& answer) const;
  std::optional<Timeline> InheritedTimeline() const;
  std::optional<ClockBoundV2> BoundSystemClock(const Timeline* timeline, int64_t as_of_ns);

  std::unique_ptr<Upstream> upstream_;
  SegmentFolder folder_;
  FreshService fresh_;
  RecordStamps stamps_;
  ServedState state_;
  uint64_t update_count_ = 0;
  SystemClockSample last_sample_;
  ClockBoundV2 published_v2_ = {};  // also stands for the v1 record, which is made from it

  // On the monotonic clock:
  int64_t inspect_at_ns_ = 0;
  int64_t hurry_until_ns_ = 0;
};

}  // namespace vmclock
