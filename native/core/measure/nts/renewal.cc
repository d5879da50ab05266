#include "core/measure/nts/renewal.h"

#include <algorithm>
#include <random>
#include <utility>

#include "core/os_clock.h"

namespace vmclock::nts {
namespace {

// RFC 8915, section 4.2, gives the first wait and its growth by half.
constexpr int64_t kFirstBackoffNs = 10 * kNsPerSec;
constexpr int64_t kLongestBackoffNs = 1024 * kNsPerSec;
constexpr int64_t kFirstCheapRetryNs = 1500 * kNsPerMs;

// A server that restarts may forget the keys of all its clients at once.
constexpr int64_t kMostJitterNs = 500 * kNsPerMs;

// A server need not send a NAK, and may have moved its NTP service to another address.
constexpr int kLostPollsToRenew = 4;

// Drawn from the time, since clones of one snapshot would share a generator's state.
int64_t JitterNs(int64_t most_ns, int64_t now_ns) {
  return static_cast<int64_t>(std::mt19937_64(now_ns)() % most_ns);
}

}  // namespace

void Renewal::NoteExchange(Result result, int64_t now_ns) {
  cheap_failures_ = {};
  backoff_ns_ = std::clamp(backoff_ns_ + backoff_ns_ / 2, kFirstBackoffNs, kLongestBackoffNs);
  not_before_ns_ = now_ns + backoff_ns_ + JitterNs(backoff_ns_ / 4, now_ns);
  if (result != Result::kNewKeys) return;
  keys_untried_ = true;
  wanted_ = saw_nak_ = lost_after_nak_ = false;
  lost_polls_ = 0;
}

void Renewal::NoteCheapFailure(int64_t longest_wait_ns, int64_t now_ns) {
  cheap_failures_.NoteFailure(now_ns);
  const int64_t wait_ns =
      cheap_failures_.WaitNs({kFirstCheapRetryNs, measure::kPromptRetryNs, longest_wait_ns});
  not_before_ns_ = now_ns + wait_ns - JitterNs(kMostJitterNs, now_ns);
}

void Renewal::NoteAuthenticReply() {
  cheap_failures_ = {};
  if (std::exchange(keys_untried_, false)) backoff_ns_ = not_before_ns_ = 0;
  wanted_ = saw_nak_ = lost_after_nak_ = false;
  lost_polls_ = 0;
}

// Anyone on the path can forge a NAK, so the keys are doubted only if the next poll is lost too.
void Renewal::NoteLostPoll(int64_t now_ns) {
  if (wanted_) return;
  wanted_ = std::exchange(lost_after_nak_, saw_nak_) || ++lost_polls_ == kLostPollsToRenew;
  if (wanted_) not_before_ns_ = std::max(not_before_ns_, now_ns + JitterNs(kMostJitterNs, now_ns));
}

}  // namespace vmclock::nts
