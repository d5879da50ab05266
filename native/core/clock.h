// Bounded time from one of three sources, with the page's marker watched whichever it is.
//
// ReadSlowly does all the checking and leaves a Ramp or a WallWindow behind. The quick reads are
// served from that for as long as no segment changes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/page/page_reader.h"
#include "core/sources/clockbound_abi.h"
#include "core/sources/kernel_estimate.h"
#include "core/time/counter.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"
#include "core/time/wall_bound.h"

namespace vmclock {

// Keep in step with SOURCES in lib/clock/options.ts.
enum class Source { kVmclock, kClockBound, kSystem };

class Clock {
 public:
  using KernelReader = Error (*)(timex*);

  explicit Clock(Timescale timescale, KernelReader read_kernel = ReadKernelEstimate)
      : timescale_(timescale), read_kernel_(read_kernel) {}

  Error OpenPage(const std::string& path, const Patience& patience);
  Error OpenClockBound(const std::string& path, const Patience& patience);
  void CloseClockBound();
  void Close();

  // From now on, read `source`. Only kUtc may go with a source other than the page.
  void Use(Source source);

  // A read tries these three in turn, until one answers. The first stands alone because it calls
  // nothing, and so has no registers to save.
  [[gnu::always_inline]] bool ReadPageQuickly(Reading* reading) const {
    uint64_t counter = 0;
    return shortcut_ == Shortcut::kPage && page_.Unchanged([&] { counter = ReadCounter(); }) &&
           ramp_.Read(counter, reading);
  }

  [[gnu::always_inline]] bool ReadOthersQuickly(Reading* reading) const {
    uint64_t counter = 0;
    int64_t realtime_ns = 0;
    const auto read_realtime = [&] { realtime_ns = OsClockNs(CLOCK_REALTIME); };
    switch (shortcut_) {
      case Shortcut::kClockBoundV3:
        return clockbound_.Unchanged([&] { counter = ReadCounter(); }) && PageQuiet() &&
               ramp_.Read(counter, reading);
      case Shortcut::kClockBoundV2:
        return clockbound_.Unchanged(read_realtime) && PageQuiet() &&
               window_.Read(realtime_ns, reading);
      case Shortcut::kSystem:
        read_realtime();
        return PageQuiet() && window_.Read(realtime_ns, reading);
      default:
        return false;
    }
  }

  // Never fails: trouble makes the reading unbounded, and shows in the two errors below.
  Reading ReadSlowly();

  // Unbounded for a source that does not go by the counter.
  Reading TimeAt(uint64_t counter);

  // Takes the marker of the latest read as the one that the system clock is right for.
  void AcknowledgeDisruption();

  // As of the latest read.
  const Error& source_error() const { return source_error_; }
  const Error& page_error() const { return page_error_; }
  const PageReader& page() const { return page_; }

 private:
  enum class Shortcut { kNone, kPage, kClockBoundV3, kClockBoundV2, kSystem };

  // Call after reading the time: a migration before that reading has then changed the page.
  [[gnu::always_inline]] bool PageQuiet() const {
    return !page_.is_open() || page_.Unchanged([] {});
  }

  Reading FromPage();
  Reading FromClockBound();
  Reading FromSystem();
  WallBound KernelBound(int64_t* realtime_ns);
  Reading FollowTimeline(uint64_t counter, Shortcut shortcut);
  Reading OpenWindow(const WallBound& bound, int64_t tick_ns, int64_t now_ns, Shortcut shortcut);
  std::optional<uint64_t> ReadMarker();
  int64_t SystemTimeNs() const;

  Shortcut shortcut_ = Shortcut::kNone;
  Ramp ramp_;
  WallWindow window_;
  PageReader page_;
  SegmentReader<ClockBoundRecord> clockbound_;

  const Timescale timescale_;
  const KernelReader read_kernel_;
  Source source_ = Source::kSystem;
  bool closed_ = false;

  Timeline timeline_;
  Error timeline_error_;
  uint64_t timeline_revision_ = 0;  // of the page that it was worked out from
  int64_t tai_ahead_sec_ = 0;       // the last valid offset
  std::optional<uint64_t> acknowledged_marker_;
  bool system_disrupted_ = false;
  Error source_error_;
  Error page_error_;
};

}  // namespace vmclock
