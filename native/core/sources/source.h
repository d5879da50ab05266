// What every source of time has to do. A source says what it knows; whether that still holds after
// a migration is for the MigrationGuard to decide.
#pragma once

#include <cstdint>

#include "core/error.h"
#include "core/os_clock.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"

namespace vmclock {

// What a source knows of migrations. Keep in step with `Cover` in lib/addon/clock.ts.
enum class Cover {
  kBuiltIn,  // its data is the page, which the hypervisor rewrites before the VM runs again
  kMarker,   // it says which marker its data is for
  kNone,     // nothing
  kNotSaid,  // it could not be read
};

// One answer of a source.
struct Claim {
  Reading reading;
  Error error;

  Cover cover = Cover::kNotSaid;
  uint64_t marker = 0;  // with Cover::kMarker

  // From a source that goes by the counter: where `reading` came from. Good until the next Ask.
  const Timeline* timeline = nullptr;
  uint64_t counter = 0;
};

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

  // The estimate of last resort, as near to the source's timescale as the system clock comes.
  virtual int64_t SystemTimeNs() const { return OsClockNs(CLOCK_REALTIME); }
};

}  // namespace vmclock
