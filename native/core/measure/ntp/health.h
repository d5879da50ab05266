// How one server has been answering lately, and what that says is wrong with it. Pure: it is told
// the time.
#pragma once

#include <bitset>
#include <cstdint>
#include <optional>

#include "core/measure/ntp/packet.h"

namespace vmclock::ntp {

class Health {
 public:
  void NoteRequest(int64_t now_ns);
  void NoteReply();
  void NoteFailedPoll(NtpError error);

  // For a request whose reply is no longer expected.
  void NoteLoss() { lost_since_reply_ = true; }

  // Call by due_ns(), when a silence will have grown long enough to report.
  void Advance(int64_t now_ns);
  int64_t due_ns() const;

  bool reachable() const { return reachable_; }

  // Whether another address would be worth a try.
  bool failing() const { return !reachable_ && missed_polls_ > 0; }

  // `slowed` says that the server has lately asked us to slow down.
  NtpError Diagnose(bool slowed, int64_t round_trip_ns) const;

 private:
  bool reachable_ = false;
  bool has_answered_ = false;
  NtpError failure_ = NtpError::kNone;  // of the latest poll
  int missed_polls_ = 0;                // in a row
  std::optional<int64_t> silent_since_ns_;
  bool long_silent_ = false;
  bool lost_since_reply_ = false;
  std::bitset<8> after_losses_;  // which of the latest replies came after a lost request
};

}  // namespace vmclock::ntp
