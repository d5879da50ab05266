#include "core/measure/ntp/health.h"

#include <algorithm>
#include <utility>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

constexpr int kMissesToGiveUp = 3;

// A slower reply is called late, and a server is not called silent any sooner.
constexpr int64_t kLateNs = kNsPerSec;
constexpr int64_t kSilentNs = 2500 * kNsPerMs;

}  // namespace

void Health::NoteRequest(int64_t now_ns) {
  if (!silent_since_ns_) silent_since_ns_ = now_ns;
}

void Health::NoteReply() {
  reachable_ = has_answered_ = true;
  after_losses_ = (after_losses_ << 1).set(0, std::exchange(lost_since_reply_, false));
  failure_ = NtpError::kNone;
  missed_polls_ = 0;
  silent_since_ns_.reset();
  long_silent_ = false;
}

void Health::NoteFailedPoll(NtpError error) {
  failure_ = error;
  if (error != NtpError::kSilent) silent_since_ns_.reset();
  // A server that asks us to slow down is there, and no other address need be tried.
  missed_polls_ = error == NtpError::kSlowDown ? 0 : std::min(missed_polls_ + 1, kMissesToGiveUp);
  if (missed_polls_ == kMissesToGiveUp || error == NtpError::kDenied) reachable_ = false;
}

void Health::Advance(int64_t now_ns) {
  long_silent_ = silent_since_ns_ && now_ns >= *silent_since_ns_ + kSilentNs;
}

int64_t Health::due_ns() const {
  return silent_since_ns_ && !long_silent_ ? *silent_since_ns_ + kSilentNs : INT64_MAX;
}

NtpError Health::Diagnose(bool slowed, int64_t round_trip_ns) const {
  if (failure_ != NtpError::kNone && failure_ != NtpError::kSilent) return failure_;
  // A server with a rate limit goes from asking to dropping, or only drops.
  if (slowed) return NtpError::kSlowDown;
  if (after_losses_.count() >= 2) return NtpError::kDropping;
  if (failure_ == NtpError::kSilent && long_silent_)
    return has_answered_ ? NtpError::kGoneSilent : NtpError::kSilent;
  return round_trip_ns > kLateNs ? NtpError::kLate : NtpError::kNone;
}

}  // namespace vmclock::ntp
