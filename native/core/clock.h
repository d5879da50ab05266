// Bounded time: asks the chosen source, and then the migration guard.
//
// ReadSlowly does all the checking and leaves a shortcut behind. The quick reads take it for as
// long as nothing that it rests on changes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/migration/guard.h"
#include "core/prefetch.h"
#include "core/sources/source.h"
#include "core/time/counter.h"

namespace vmclock {

// What a source claims, and what the guard makes of it.
struct Answer {
  Claim claim;
  Doubt doubt = Doubt::kNone;

  Reading reading() const { return doubt == Doubt::kNone ? claim.reading : Doubted(doubt); }
};

// How far a source's estimate is ahead of the system clock, if it has one. `claim` is its latest.
std::optional<int64_t> SystemOffsetNs(const Source& source, const Claim& claim);

class Clock {
 public:
  explicit Clock(GuardPolicy policy = {}) : guard_(policy) {}

  Error OpenPage(const std::string& path, const Patience& patience);
  void Close();

  // From now on, read `source`, which must outlive its use.
  void Use(Source* source);

  // For any source, in use or not.
  Answer Ask(Source* source);

  // A read tries these three in turn, until one answers. The first stands alone because it calls
  // nothing, and so has no registers to save.
  [[gnu::always_inline]] bool ReadFromRamp(Reading* reading) const {
    Prefetch<sizeof ramp_>(&ramp_);
    guard_.page().PrefetchRecord();
    uint64_t counter = 0;
    return shortcut_ == Shortcut::kRamp && guard_.PageUnchanged([&] { counter = ReadCounter(); }) &&
           seen_revision_.unchanged() && ramp_.Read(counter, reading);
  }

  [[gnu::always_inline]] bool ReadAgain(Reading* reading, bool wants_estimate = true) const {
    if (shortcut_ == Shortcut::kSource) {
      if (!source_->ReadAgain(reading) || !guard_.Quiet()) return false;
      if (doubt_ != Doubt::kNone) reading->LoseBound(Doubted(doubt_).status);
      return true;
    }
    if (shortcut_ != Shortcut::kNoBound || !StillNoBound()) return false;
    reading->LoseBound(status_);
    if (!wants_estimate) return true;
    reading->estimate_ns = source_->SystemTimeNs();
    return !has_estimate_;
  }

  // Never fails: trouble makes the reading unbounded.
  Reading ReadSlowly();

  // Unbounded for a source that does not go by the counter.
  Reading TimeAt(uint64_t counter);

  // Does nothing unless the source in use is one that needs it.
  void AcknowledgeDisruption();

  // Looks at the page, and gives the guard's count of what it has seen there.
  [[gnu::always_inline]] uint32_t Incarnation() {
    if (guard_.page().is_open() && !guard_.page().UpToDate()) ReadSlowly();
    return guard_.incarnation();
  }

  // As of the latest read.
  const Error& source_error() const { return source_error_; }

  MigrationGuard* guard() { return &guard_; }

 private:
  enum class Shortcut { kNone, kRamp, kSource, kNoBound };

  [[gnu::always_inline]] bool StillNoBound() const {
    return guard_.Quiet() && seen_revision_.unchanged() &&
           OsClockNs(CLOCK_MONOTONIC_COARSE) < no_bound_until_ns_;
  }

  void LeaveShortcut(const Answer& answer);

  Shortcut shortcut_ = Shortcut::kNone;
  Doubt doubt_ = Doubt::kNone;
  MigrationAwareness awareness_ =
      MigrationAwareness::kNotSaid;  // the last that the source in use said
  Source* source_ = nullptr;
  SeenRevision seen_revision_;
  Ramp ramp_;
  MigrationGuard guard_;

  // For Shortcut::kNoBound:
  Status status_ = Status::kUnknown;
  bool has_estimate_ = false;  // of the source's own, which only the slow path works out
  int64_t no_bound_until_ns_ = 0;

  Error source_error_;
};

}  // namespace vmclock
