// What every source of time has to do. A source says what it knows; whether that still holds after
// a migration is for the MigrationGuard to decide.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include "core/error.h"
#include "core/os_clock.h"
#include "core/page/page_reader.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"

namespace vmclock {

// What a source knows of migrations. Keep in step with `Cover` in lib/addon/clock.ts.
enum class Cover {
  kBuiltIn,  // its data is the page, which the hypervisor rewrites before the VM runs again
  kMarker,   // it says which marker its data is for, and counts on us to have the page
  kEpoch,    // it says which epoch its data is for, if there is a page
  kNone,     // nothing
  kNotSaid,  // it could not be read
};

// A word in memory, and the value that it had. With no word, there is nothing to change.
struct Watchword {
  const std::atomic<uint64_t>* word = nullptr;
  uint64_t value = 0;

  bool unchanged() const {
    return word == nullptr || word->load(std::memory_order_relaxed) == value;
  }
};

// One answer of a source.
struct Claim {
  Reading reading;
  Error error;

  Cover cover = Cover::kNotSaid;
  Epoch epoch;  // with Cover::kEpoch; with Cover::kMarker, its marker alone

  // The source has measured since this time on the monotonic clock.
  int64_t measured_after_ns = INT64_MAX;

  // Whatever else the source's counterpart in lib/clock/sources needs to explain the claim.
  int detail = 0;

  // From a source that goes by the counter: where `reading` came from. Good until the next Ask.
  const Timeline* timeline = nullptr;
  uint64_t counter = 0;

  // From a source whose timeline stands for as long as this word and the page do. The clock then
  // serves reads by itself, with no ReadAgain.
  std::optional<Watchword> watchword;
};

// How a source is keeping time, for people to read.
struct Tracking {
  std::optional<int64_t> age_ns;  // of its last update
  std::optional<double> error_growth_ppm;
  std::optional<int>
      leap_sign;  // of a leap second to come: +1 inserts one, -1 drops one, 0 is none
};

inline Tracking TrackingOf(const Timeline& timeline, uint64_t counter) {
  const Projection& projection = timeline.projection;
  if (!timeline.has_time) return {};
  const Int128 age_ns = Project(projection, counter).estimate_ns - projection.time_ns;
  Tracking tracking;
  if (FitsInt64(age_ns)) tracking.age_ns = static_cast<int64_t>(age_ns);
  if (IsBounded(timeline.status) && projection.period_q64 > 0) {
    tracking.error_growth_ppm = 1e6 * static_cast<double>(projection.error_rate_q64) /
                                static_cast<double>(projection.period_q64);
  }
  return tracking;
}

class Source {
 public:
  virtual ~Source() = default;

  // May be called again, after a failure or a Close.
  virtual Error Open() { return {}; }
  virtual void Close() {}

  // Does the whole job, with every check.
  virtual Claim Ask() = 0;

  // The hot path: a fresh reading, if the latest Ask left enough to give one cheaply.
  virtual bool ReadAgain(Reading*) { return false; }

  // A hint that its claim was made before a disruption.
  virtual void MeasureAgain() {}

  // As of the latest Ask.
  virtual Tracking Track() const = 0;

  // The estimate of last resort, as near to the source's timescale as the system clock comes.
  virtual int64_t SystemTimeNs() const { return OsClockNs(CLOCK_REALTIME); }
};

}  // namespace vmclock
