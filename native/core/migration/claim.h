// What a source says, in the terms that the MigrationGuard needs to judge it.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/codes.h"
#include "core/error.h"
#include "core/page/page_reader.h"
#include "core/shm/seen_record.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"

namespace vmclock {

// What a source knows of migrations.
VMCLOCK_CODES(
    MigrationAwareness,
    kBuiltIn,  // its data is the page, which the hypervisor rewrites before the VM runs again
    kMarker,   // it says which marker its data is for, and counts on us to have the page
    kEpoch,    // it says which epoch its data is for, if there is a page
    kNone,     // nothing
    kNotSaid   // it could not be read
)

// A source's count of its changes, and the value that it had when the source answered. With no
// count, there is nothing to change.
struct SeenRevision {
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

  MigrationAwareness awareness = MigrationAwareness::kNotSaid;
  Epoch
      epoch;  // with MigrationAwareness::kEpoch; with MigrationAwareness::kMarker, its marker alone

  // With MigrationAwareness::kMarker: these bits of `epoch.generation` are said too.
  uint64_t generation_mask = 0;

  // The source has measured since this time on the monotonic clock.
  int64_t measured_after_ns = INT64_MAX;

  // The reading is free-running, or comes from a `vmclock serve` whose source has missed its polls.
  // A segment's status shows that only after a minute.
  bool stopped_measuring = false;

  // The claim is about the system clock as it was then, and a later step of that clock voids it.
  bool void_after_step = false;

  // Why it gives no bound, as a code that its class in lib/clock/sources puts into words.
  std::string_view reason = "None";

  // Changes whenever a segment is written, or a quorum of a measured source has answered again.
  uint16_t seq_count = 0;

  // From a source that goes by the counter: where `reading` came from. Good until the next Query.
  const Timeline* timeline = nullptr;
  uint64_t counter = 0;

  // From a source whose timeline stands for as long as this word, this record and the page do, up
  // to `stands_for_ns`. The clock then serves reads by itself, with no ReadAgain.
  std::optional<SeenRevision> seen_revision;
  SeenRecord seen_record;
  int64_t stands_for_ns = INT64_MAX;
};

}  // namespace vmclock
