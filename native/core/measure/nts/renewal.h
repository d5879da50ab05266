// When to exchange keys with a server. Pure: it is told the time.
#pragma once

#include <cstdint>

#include "core/measure/retry_backoff.h"

namespace vmclock::nts {

class Renewal {
 public:
  enum class Result { kNewKeys, kFailed };

  // On the monotonic clock. INT64_MAX while the present keys will do.
  int64_t due_ns() const { return wanted_ ? not_before_ns_ : INT64_MAX; }

  void NoteExchange(Result result, int64_t now_ns);

  // For an exchange that put no load on the server that a poll would not. It may have asked DNS.
  void NoteCheapFailure(int64_t longest_wait_ns, int64_t now_ns);

  // These three are about requests that were sealed with the present keys.
  void NoteAuthenticReply();
  void NoteNak() { saw_nak_ = true; }
  void NoteLostPoll(int64_t now_ns);

 private:
  bool wanted_ = true;
  int64_t not_before_ns_ = 0;
  int64_t backoff_ns_ = 0;     // after the latest exchange. Zero once its keys have worked
  bool keys_untried_ = false;  // no reply has been authentic under them yet
  bool saw_nak_ = false;       // since the latest authentic reply
  bool lost_after_nak_ = false;
  int lost_polls_ = 0;                    // in a row
  measure::RetryBackoff cheap_failures_;  // in a row
};

}  // namespace vmclock::nts
