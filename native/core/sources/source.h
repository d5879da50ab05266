// What every source of time has to do. A source says what it knows; whether that still holds after
// a migration is for the MigrationGuard to decide.
#pragma once

#include <cstdint>
#include <memory>

#include "core/error.h"
#include "core/fresh/side_file.h"
#include "core/migration/claim.h"
#include "core/os_clock.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"
#include "core/time/tracking.h"

namespace vmclock {

class Source {
 public:
  virtual ~Source() = default;

  // May be called again, after a failure or a Close.
  virtual Error Open() { return {}; }
  virtual void Close() {}

  // Does the whole job, with every check.
  virtual Claim Query() = 0;

  // The hot path: a fresh reading, if the latest Query left enough to give one cheaply. The caller
  // sees to it that the system clock has not been stepped since.
  virtual bool ReadAgain(Reading*) { return false; }

  // A hint that its claim was made before a disruption.
  virtual void MeasureAgain() {}

  // Whether what it has measured rules out `timeline`, even if that is too little for a bound.
  virtual bool Contradicts(const Timeline& /*timeline*/) const { return false; }

  // Where to ask for a fresh timestamp, as of the latest Query. Called for each such timestamp.
  virtual FreshOffer OfferFresh() { return {FreshSupport::kStarting}; }

  // For `serve`, after each Query: a source that measures answers the requests in `file` too.
  virtual void ServeFresh(const std::shared_ptr<SideFileWriter>& /*file*/) {}

  // As of the latest Query.
  virtual Tracking Track() const = 0;

  // The estimate of last resort, as near to the source's timescale as the system clock comes.
  virtual int64_t SystemTimeNs() const { return OsClockNs(CLOCK_REALTIME); }
};

}  // namespace vmclock
