// Watches the VMClock page for one clock, and decides what a migration means for a source's claim.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/page/page_reader.h"
#include "core/sources/source.h"

namespace vmclock {

// Why a claim cannot be believed. Keep in step with `Doubt` in lib/addon/clock.ts.
enum class Doubt {
  kNone,
  kMigrated,
  kPageUnreadable,  // a migration could be going unseen
};

// What is left of a reading that is in doubt.
inline Reading Doubted(Doubt doubt) {
  return Unbounded(doubt == Doubt::kMigrated ? Status::kDisrupted : Status::kUnknown);
}

class MigrationGuard {
 public:
  Error Open(const std::string& path, const Patience& patience);
  void Close() { page_.Close(); }

  // Brings page() up to date, and runs `sample` while the real page matches it.
  template <typename Sample>
  Error ReadPage(Sample sample) {
    page_error_ = page_.Read(sample);
    if (!page_error_) NoteMarker();
    return page_error_;
  }

  // Call after the source has read the time: a migration before that has then changed the page.
  Doubt Judge(const Claim& claim);

  // Whether the latest judgement stands. Call after reading the time, as for Judge.
  [[gnu::always_inline]] bool Quiet() const {
    return !page_.is_open() || page_.Unchanged([] {});
  }

  // Takes the latest marker as the one that the sources with no cover are right for.
  void Acknowledge();

  const PageReader& page() const { return page_; }
  const Error& page_error() const { return page_error_; }

 private:
  void NoteMarker();

  PageReader page_;
  Error page_error_;
  std::optional<uint64_t> acknowledged_marker_;
  bool disrupted_ = false;
};

}  // namespace vmclock
