// Watches the VMClock page for one clock, and decides what a migration means for a source's claim.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/codes.h"
#include "core/migration/claim.h"
#include "core/migration/disruption_state.h"
#include "core/page/page_reader.h"

namespace vmclock {

// Why a claim cannot be believed.
VMCLOCK_CODES(RejectReason, kNone, kMigrated,
              kSuspended,  // the machine has slept since the source last measured
              kStepped,    // the system clock has been stepped since the source last measured it
              kPageUnreadable,  // a migration could be going unseen
              kPageMissing,     // the source counts on its readers to check the marker
              kPageUnreliable,  // the hypervisor says that the VM's clock is broken
              kUnaware          // the clock is strict, and the source would not notice a migration
)

// What is left of a reading that the guard has rejected.
inline Reading Rejected(RejectReason rejection) {
  const bool disrupted =
      rejection == RejectReason::kMigrated || rejection == RejectReason::kSuspended;
  return Unbounded(disrupted ? Status::kDisrupted : Status::kUnknown);
}

struct GuardPolicy {
  bool strict = false;            // believe only what stays true across a migration
  bool heeds_unreliable = false;  // let the page's word on that overrule the other sources
};

class MigrationGuard {
 public:
  explicit MigrationGuard(GuardPolicy policy);

  // If that fails for want of descriptors or memory, the page is there and a migration would go
  // unseen. Nothing is believed then, and each Prepare tries again. That does not apply once the
  // page has been found missing or forbidden, as Linux reports a shortage before it looks.
  Error Open(const std::string& path, const Patience& patience);
  void Close();

  // Brings page() up to date, and runs `sample` while the real page matches it.
  template <typename Sample>
  Error ReadPage(Sample sample) {
    if (!page_.is_open()) return {Fault::kClosed};
    for (;;) {
      const uint64_t since = disruptions_->revision();
      page_error_ = page_.Read(sample);
      if (NotePage(since)) return page_error_;
    }
  }

  // These go on both sides of asking a source. A migration before it read the time has by then
  // changed the page, and an acknowledgement after that does not cover the reading.
  void Prepare();
  RejectReason Judge(const Claim& claim);

  // Whether the latest judgement stands. Call after reading the time, as for Judge.
  [[gnu::always_inline]] bool Quiet() const {
    if (!page_.is_open()) return !opening_;
    return page_.Unchanged([] {}) && disruptions_->revision() == disruptions_revision_;
  }

  // For a caller that looks for itself whether a claim that was accepted still stands.
  SeenRecord seen_page() const { return page_.is_open() ? page_.seen() : SeenRecord(); }
  SeenRevision seen_disruptions() const {
    return disruptions_ ? disruptions_->Seen(disruptions_revision_) : SeenRevision();
  }

  // Takes the latest epoch as the one that the sources with no awareness are right for.
  void Acknowledge();

  // Goes up when a read finds a new epoch, or cannot rule one out.
  uint32_t incarnation() const { return incarnation_; }

  // Whether Prepare is still trying to open the page.
  bool opening() const { return opening_.has_value(); }

  // Whether the page opened so late that the VM may have moved while this clock could not look.
  bool missed_migration() const { return missed_migration_; }

  const PageReader& page() const { return page_; }
  const std::shared_ptr<DisruptionState>& disruptions() const { return disruptions_; }

  // Why the page is not open, or why its latest read failed.
  const Error& page_error() const { return page_error_; }

 private:
  struct Opening {
    std::string path;
    Patience patience;
  };

  bool NotePage(uint64_t since);
  RejectReason JudgeByPage(const Claim& claim);

  PageReader page_;
  std::shared_ptr<DisruptionState> disruptions_;  // while the page is open
  uint64_t disruptions_revision_ = 0;
  FileId file_;
  std::optional<Epoch> epoch_;
  std::optional<Opening> opening_;
  std::optional<int64_t> unwatched_since_ns_;  // from the first such failure to the first read
  bool missed_migration_ = false;
  uint32_t incarnation_ = 0;
  Error page_error_;
  const GuardPolicy policy_;
};

}  // namespace vmclock
