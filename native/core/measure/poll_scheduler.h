// When a reference is polled. Pure: it is told the time.
//
// After a start or a migration the gaps between polls begin short and grow to the poll interval,
// because the counter's rate is known only as well as the span that it was measured over.
// RetryBackoff sets the gaps while polls fail, and Slowdown after the reference has asked for that.
#pragma once

#include <cstdint>
#include <random>

#include "core/measure/retry_backoff.h"
#include "core/measure/slowdown.h"
#include "core/measure/token_bucket.h"

namespace vmclock::measure {

// How often a kind of reference may be polled.
struct PollLimits {
  int64_t shortest_poll_ns;  // the least that the poll interval may be set to
  int64_t shortest_gap_ns;   // between any two polls, early ones included
  int64_t first_gap_ns;
  int gap_growth;
  int early_poll_tokens;
  int64_t longest_backoff_ns;
};

class PollScheduler {
 public:
  enum class Result {
    kAnswered,
    kPartlyAnswered,  // one request was, and another was lost
    kUnusable,        // it answered, but gave no time
    kLost,
    kNotSent,      // this host failed before a request left it
    kRateLimited,  // it asked us to slow down
  };

  // Processes that start together should have different seeds, so that they drift apart.
  PollScheduler(const PollLimits& limits, uint32_t seed) : limits_(limits), random_(seed) {}

  void set_limits(const PollLimits& limits) { limits_ = limits; }
  void set_wanted_poll_ns(int64_t poll_ns) { wanted_poll_ns_ = poll_ns; }

  // The host's only client has no others to make room for, so its retries stay prompt.
  void set_only_client(bool only_client) { only_client_ = only_client; }
  bool only_client() const { return only_client_; }

  // When the next poll is due, on the monotonic clock.
  int64_t due_ns() const;

  void BeginPoll(int64_t now_ns);

  // Call after BeginPoll, with the time at which the poll is given up if nothing comes back.
  void ExpectReplyBy(int64_t deadline_ns);
  void NoteUsedReply() { silent_from_ns_ = INT64_MAX; }

  // The deadline of the first poll since the latest reply that was used. A poll that fails sooner
  // does not bring this forward, so a poor reply changes the vote just when a lost one would.
  int64_t silent_from_ns() const { return silent_from_ns_; }

  // May be called again, for an answer that comes after the poll was given up.
  void EndPoll(int64_t now_ns, Result result);

  // After a migration: two prompt polls, whatever the poll interval, and then the short gaps again.
  void Restart();

  // One prompt poll, whatever the poll interval.
  void Hurry();

  // One prompt poll, if tokens are plentiful and no other request is on its way.
  void Confirm();

  // One prompt poll in place of a slow one, if tokens are plentiful and the slow one was not itself
  // such a repeat. True until that poll begins. A sparing poll needs this most, since it has no
  // second request to make up for a slow first one.
  bool Repeat();

  // One poll at once, for an address that has not been asked before.
  void TryElsewhere();

  // Goes through the short gaps again, unless it is still at them.
  void WarmUp();

  // The time between polls, while they are answered.
  int64_t poll_ns() const { return slowdown_.PollNs(usual_poll_ns()); }

  bool polling() const { return polling_; }
  bool answering() const {
    return latest_ == Result::kAnswered || latest_ == Result::kPartlyAnswered;
  }
  bool slowed() const { return slowdown_.active(); }

  // Whether the latest poll is one that a bound may be waiting for, and is sent again if it fails.
  bool urgent() const { return latest_was_prompt_ && !latest_was_repeat_ && !slowed(); }

  // Whether a poll should make do with one request.
  bool sparing() const { return slowed() || ended_ns_ < sparing_until_ns_; }

 private:
  // What an early poll is for. Each use may take the tokens divided by its number, so that the more
  // urgent ones find some left.
  enum class Use { kGetBound = 1, kWarmUp = 2, kNarrowBound = 4 };

  static constexpr int64_t kLongAgoNs = INT64_MIN / 2;

  void NoteFailure(Result result);
  int64_t usual_poll_ns() const;
  int64_t gap_ns() const;
  int64_t RegularDueNs() const;
  int64_t RetryWaitNs() const;
  bool HasTokenFor(Use use) const;
  bool losing() const { return latest_ == Result::kLost && failures_ >= 3; }
  bool warming_up() const { return gap_ns() < usual_poll_ns(); }

  PollLimits limits_;
  int64_t wanted_poll_ns_ = 0;
  bool only_client_ = false;
  std::minstd_rand random_;
  int jitter_percent_ = 0;

  int64_t began_ns_ = kLongAgoNs;
  int64_t ended_ns_ = kLongAgoNs;
  int64_t deadline_ns_ = kLongAgoNs;  // of the latest poll
  int64_t silent_from_ns_ = INT64_MAX;
  bool polling_ = false;
  Result latest_ = Result::kAnswered;
  int answers_ = 0;  // since the short gaps began
  int64_t sparing_until_ns_ = kLongAgoNs;

  Result failure_ = Result::kLost;  // of the polls that are failing, either kLost or kUnusable
  int64_t failures_ = 0;
  RetryBackoff backoff_;
  Slowdown slowdown_;

  int prompt_polls_ = 1;
  int64_t prompt_gap_ns_ = 0;  // before the next of them
  bool repeat_is_next_ = false;
  bool latest_was_prompt_ = false;
  bool latest_was_repeat_ = false;
  TokenBucket early_polls_;
};

}  // namespace vmclock::measure
