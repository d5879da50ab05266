#include "core/clock.h"

namespace vmclock {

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
  source_ = source;
}

Answer Clock::Ask(Source* source) {
  // The guard's copy of the page may move on, and the shortcut would not know.
  shortcut_ = Shortcut::kNone;
  Answer answer{source->Ask()};
  answer.doubt = guard_.Judge(answer.claim);
  return answer;
}

Reading Clock::ReadSlowly() {
  if (source_ == nullptr) return {};
  const Answer answer = Ask(source_);
  const Claim& claim = answer.claim;
  doubt_ = answer.doubt;
  source_error_ = claim.error;
  if (claim.cover != Cover::kBuiltIn) {
    shortcut_ = Shortcut::kSource;
  } else if (IsBounded(claim.reading.status)) {
    ramp_ = claim.timeline->RampFrom(claim.counter);
    if (!ramp_.empty()) shortcut_ = Shortcut::kRamp;
  }
  return WithEstimate(answer.reading());
}

Reading Clock::TimeAt(uint64_t counter) {
  if (source_ == nullptr) return {};
  const Answer answer = Ask(source_);
  const Claim& claim = answer.claim;
  // A page speaks for any counter reading, but another source's word holds only while it is
  // current.
  const bool current = claim.cover == Cover::kBuiltIn || IsBounded(answer.reading().status);
  if (!current) return answer.reading();
  return claim.timeline != nullptr ? claim.timeline->At(counter) : Reading{};
}

void Clock::AcknowledgeDisruption() {
  shortcut_ = Shortcut::kNone;
  guard_.Acknowledge();
}

Reading Clock::WithEstimate(Reading reading) const {
  if (!reading.has_estimate) reading.estimate_ns = source_->SystemTimeNs();
  return reading;
}

}  // namespace vmclock
