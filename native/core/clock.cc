#include "core/clock.h"

#include <algorithm>

namespace vmclock {

std::optional<int64_t> SystemOffsetNs(const Source& source, const Claim& claim) {
  if (!claim.reading.has_estimate) return std::nullopt;
  if (claim.timeline == nullptr) return 0;
  source.SystemTimeNs();  // a first call is slow, and would count as offset
  const uint64_t counter = ReadCounter();
  const int64_t system_ns = source.SystemTimeNs();
  const Reading reading = claim.timeline->At(counter);
  const Int128 offset_ns = Int128{reading.estimate_ns} - system_ns;
  if (!reading.has_estimate || !FitsInt64(offset_ns)) return std::nullopt;
  return static_cast<int64_t>(offset_ns);
}

Error Clock::OpenPage(const std::string& path, const Patience& patience) {
  shortcut_ = Shortcut::kNone;
  return guard_.Open(path, patience);
}

void Clock::Close() {
  Use(nullptr);
  guard_.Close();
}

void Clock::Use(Source* source) {
  shortcut_ = Shortcut::kNone;
  if (source != source_) awareness_ = MigrationAwareness::kNotSaid;
  source_ = source;
}

Answer Clock::Ask(Source* source) {
  // The guard's copy of the page may move on, and the shortcut would not know.
  shortcut_ = Shortcut::kNone;
  guard_.Prepare();
  Answer answer{source->Ask()};
  answer.doubt = guard_.Judge(answer.claim);
  if (Doubted(answer.doubt).status == Status::kDisrupted) source->MeasureAgain();
  return answer;
}

Reading Clock::ReadSlowly() {
  if (source_ == nullptr) return {};
  const Answer answer = Ask(source_);
  source_error_ = answer.claim.error;
  if (answer.claim.awareness != MigrationAwareness::kNotSaid) awareness_ = answer.claim.awareness;
  LeaveShortcut(answer);
  Reading reading = answer.reading();
  if (!reading.has_estimate) reading.estimate_ns = source_->SystemTimeNs();
  return reading;
}

Reading Clock::TimeAt(uint64_t counter) {
  if (source_ == nullptr) return {};
  const Answer answer = Ask(source_);
  const Claim& claim = answer.claim;
  // A page speaks for any counter reading, but another source's word holds only while it is
  // current.
  const bool current =
      claim.awareness == MigrationAwareness::kBuiltIn || IsBounded(answer.reading().status);
  if (!current) return answer.reading();
  return claim.timeline != nullptr ? claim.timeline->At(counter) : Reading{};
}

void Clock::AcknowledgeDisruption() {
  if (awareness_ == MigrationAwareness::kNone) guard_.Acknowledge();
}

void Clock::LeaveShortcut(const Answer& answer) {
  const Claim& claim = answer.claim;
  if (!claim.seen_revision) {
    doubt_ = answer.doubt;
    shortcut_ = Shortcut::kSource;
    return;
  }

  seen_revision_ = *claim.seen_revision;
  const Reading reading = answer.reading();
  if (IsBounded(reading.status)) {
    ramp_ = claim.timeline->RampFrom(claim.counter, guard_.page().QuietForNs());
    if (!ramp_.empty()) shortcut_ = Shortcut::kRamp;
  } else {
    status_ = reading.status;
    has_estimate_ = reading.has_estimate;
    no_bound_until_ns_ =
        OsClockNs(CLOCK_MONOTONIC_COARSE) + std::min(guard_.page().QuietForNs(), kRecheckPathNs);
    shortcut_ = Shortcut::kNoBound;
  }
}

}  // namespace vmclock
