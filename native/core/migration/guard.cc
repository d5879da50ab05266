#include "core/migration/guard.h"

#include <cerrno>

#include "core/migration/step_watch.h"
#include "core/migration/suspend.h"

namespace vmclock {
namespace {

bool IsShortage(const Error& error) {
  return error.fault == Fault::kSyscall &&
         (error.found == EMFILE || error.found == ENFILE || error.found == ENOMEM);
}

}  // namespace

MigrationGuard::MigrationGuard(GuardPolicy policy) : policy_(policy) {
  // Each counts from its first call, and a source that is taken up later has to know of all since.
  StepNoticedNs();
  ResumeNoticedNs();
}

Error MigrationGuard::Open(const std::string& path, const Patience& patience) {
  const bool was_refused = page_error_ && !opening_;
  page_error_ = page_.Open(path, patience);
  if (IsShortage(page_error_) && !was_refused) {
    opening_ = Opening{path, patience};
    if (!unwatched_since_ns_) unwatched_since_ns_ = OsClockNs(CLOCK_MONOTONIC);
    incarnation_++;
    return page_error_;
  }
  opening_.reset();
  if (page_error_) {
    unwatched_since_ns_.reset();
    return page_error_;
  }
  disruptions_ = DisruptionState::Of(page_);
  file_ = page_.file().id();
  // A page that is stalled now has still opened.
  static_cast<void>(ReadPage([] {}));
  return {};
}

void MigrationGuard::Close() {
  page_.Close();
  disruptions_.reset();
  opening_.reset();
}

void MigrationGuard::Prepare() {
  if (opening_) {
    const Opening opening = *opening_;
    static_cast<void>(Open(opening.path, opening.patience));
  }
  if (disruptions_) disruptions_revision_ = disruptions_->revision();
}

RejectReason MigrationGuard::Judge(const Claim& claim) {
  if (claim.awareness == MigrationAwareness::kBuiltIn) {
    const bool unreliable = !page_error_ && page_.record().clock_status == kPageUnreliable;
    return unreliable ? RejectReason::kPageUnreliable : RejectReason::kNone;
  }
  if (policy_.strict && claim.awareness == MigrationAwareness::kNone) {
    static_cast<void>(ReadPage([] {}));  // for the clock's events
    return RejectReason::kUnaware;
  }
  if (const RejectReason rejection = JudgeByPage(claim); rejection != RejectReason::kNone)
    return rejection;
  // Before the suspend, which is a step too, so that one wait covers both.
  const bool stepped = claim.void_after_step && claim.measured_after_ns < StepNoticedNs();
  if (claim.measured_after_ns < ResumeNoticedNs()) return RejectReason::kSuspended;
  return stepped ? RejectReason::kStepped : RejectReason::kNone;
}

RejectReason MigrationGuard::JudgeByPage(const Claim& claim) {
  if (opening_) return RejectReason::kPageUnreadable;
  if (!page_.is_open())
    return claim.awareness == MigrationAwareness::kMarker ? RejectReason::kPageMissing
                                                          : RejectReason::kNone;

  const bool readable = !ReadPage([] {});
  if (claim.awareness == MigrationAwareness::kNone &&
      (disruptions_->disrupted() || disruptions_->revision() != disruptions_revision_)) {
    return RejectReason::kMigrated;
  }
  if (!readable) return RejectReason::kPageUnreadable;
  const bool same_epoch =
      claim.epoch.marker == epoch_->marker &&
      ((claim.epoch.generation ^ epoch_->generation) & claim.generation_mask) == 0;
  if (claim.awareness == MigrationAwareness::kMarker && !same_epoch) return RejectReason::kMigrated;
  if (claim.awareness == MigrationAwareness::kEpoch && claim.epoch != epoch_)
    return RejectReason::kMigrated;
  const bool unreliable = page_.record().clock_status == kPageUnreliable;
  return unreliable && policy_.heeds_unreliable ? RejectReason::kPageUnreliable
                                                : RejectReason::kNone;
}

void MigrationGuard::Acknowledge() {
  if (disruptions_ && !page_error_) disruptions_->Acknowledge(*epoch_);
}

// False if the page must be read again.
bool MigrationGuard::NotePage(uint64_t since) {
  if (file_ != page_.file().id()) {
    file_ = page_.file().id();
    DisruptionState::Follow(disruptions_, page_);
  }
  if (page_error_) {
    incarnation_++;
    return true;
  }
  const Epoch epoch = EpochOf(page_);
  if (epoch != epoch_) incarnation_++;
  epoch_ = epoch;
  if (!disruptions_->Note(epoch, since)) return false;
  // Markers that count start from zero or one, so only zero shows that the VM has never moved.
  if (unwatched_since_ns_ && epoch != Epoch{}) {
    missed_migration_ = disruptions_->NoteUnwatchedSince(*unwatched_since_ns_);
  }
  unwatched_since_ns_.reset();
  return true;
}

}  // namespace vmclock
