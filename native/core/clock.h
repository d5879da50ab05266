// Bounded time: asks the chosen source, and then the migration guard.
//
// ReadSlowly does all the checking and leaves a fast path behind. The quick reads take it for as
// long as nothing that it rests on changes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/hints.h"
#include "core/migration/guard.h"
#include "core/migration/step_watch.h"
#include "core/sources/source.h"
#include "core/time/counter.h"

namespace vmclock {

// What a source claims, and what the guard makes of it.
struct Answer {
  Claim claim;
  RejectReason rejection = RejectReason::kNone;

  Reading reading() const {
    return rejection == RejectReason::kNone ? claim.reading : Rejected(rejection);
  }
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
  Answer Query(Source* source);

  // Call before the source in use is opened or closed, as a fast path points into it.
  void EndFastPath() { fast_path_ = FastPath::kNone; }

  // A read tries these three in turn, until one answers. The first stands alone so that the usual
  // read is one short run of code.
  [[gnu::always_inline]] bool ReadFromRamp(Reading* reading) {
    Prefetch<sizeof ramp_ + sizeof seen_page_>(&ramp_);
    if (Unlikely(fast_path_ != FastPath::kRamp)) return false;
    Prefetch<sizeof(Page)>(page_address_);
    if (seen_revision_.word != nullptr) Prefetch<1>(seen_revision_.word);
    if (Unlikely(record_address_ != nullptr)) {
      Prefetch<sizeof seen_record_>(&seen_record_);
      Prefetch<sizeof(Page)>(record_address_);
    }
    const uint64_t counter = ReadCounter();
    return Likely(seen_page_.unchanged()) &&
           (Likely(record_address_ == nullptr) || seen_record_.unchanged()) &&
           Likely(seen_revision_.unchanged()) && StillAwake(counter) &&
           Likely(ramp_.Read(counter, reading));
  }

  [[gnu::always_inline]] bool ReadAgain(Reading* reading, bool wants_estimate = true) {
    if (fast_path_ == FastPath::kSource) {
      if (!source_->ReadAgain(reading) || !steps_.Steady() || !guard_.Quiet()) return false;
      if (rejection_ != RejectReason::kNone) reading->LoseBound(Rejected(rejection_).status);
      return true;
    }
    if (fast_path_ != FastPath::kNoBound || !StillNoBound()) return false;
    reading->LoseBound(status_);
    if (!wants_estimate) return true;
    reading->estimate_ns = source_->SystemTimeNs();
    return !has_estimate_;
  }

  // Never fails: trouble makes the reading unbounded.
  Reading ReadSlowly();

  // Unbounded for a source that does not go by the counter.
  Reading TimeAt(uint64_t counter);

  // Whether what `other` has measured rules out the bound of the source in use.
  bool IsContradictedBy(const Source& other);

  // For every clock in the process, whichever source this one is on.
  void AcknowledgeDisruption() { guard_.Acknowledge(); }

  // Looks at the page, and gives the guard's count of what it has seen there.
  [[gnu::always_inline]] uint32_t Incarnation() {
    if (guard_.page().is_open() ? !guard_.page().UpToDate() : guard_.opening()) ReadSlowly();
    return guard_.incarnation();
  }

  // Of the source in use, as of the latest read.
  FreshOffer OfferFresh() {
    return source_ != nullptr ? source_->OfferFresh() : FreshOffer{FreshSupport::kStarting};
  }

  // As of the latest read.
  const Error& source_error() const { return source_error_; }

  MigrationGuard* guard() { return &guard_; }

 private:
  enum class FastPath { kNone, kRamp, kSource, kNoBound };

  // Every fast path to a bound ends when the system clock is stepped, as it is after a suspend. A
  // ramp has no other need of that clock, so it looks only once the counter has moved on a little.
  [[gnu::always_inline]] bool StillAwake(uint64_t counter) {
    if (Likely(counter - awake_at_counter_ < awake_for_ticks_)) return true;
    awake_at_counter_ = counter;
    return steps_.Steady();
  }

  [[gnu::always_inline]] bool StillNoBound() const {
    return guard_.Quiet() && seen_record_.unchanged() && seen_revision_.unchanged() &&
           OsClockNs(CLOCK_MONOTONIC_COARSE) < no_bound_until_ns_;
  }

  void PrepareFastPath(const Answer& answer);

  // All that a ramp's read needs, on as few cache lines as can be.
  FastPath fast_path_ = FastPath::kNone;
  // As in the two SeenRecords, but on the first line, so that the fetch of each can start sooner.
  const void* page_address_ = nullptr;
  const void* record_address_ = nullptr;
  SeenRevision seen_revision_;
  uint64_t awake_at_counter_ = 0;
  uint64_t awake_for_ticks_ = 0;
  StepWatch steps_;
  Ramp ramp_;
  SeenRecord seen_page_;
  SeenRecord seen_record_;  // the source's own

  RejectReason rejection_ = RejectReason::kNone;
  Source* source_ = nullptr;
  MigrationGuard guard_;

  // For FastPath::kNoBound:
  Status status_ = Status::kUnknown;
  bool has_estimate_ = false;  // of the source's own, which only the slow path works out
  int64_t no_bound_until_ns_ = 0;

  Error source_error_;
};

}  // namespace vmclock
