// How often a reference may be asked. Pure: it is told the time.
//
// After a fresh start the gaps between polls begin short and grow to the poll interval, since the
// counter's rate is known only as well as the span that it was measured over. They grow beyond it
// while the reference is silent, or has asked us to slow down.
#pragma once

#include <cstdint>
#include <random>

namespace vmclock::measure {

// What a kind of reference can bear.
struct PollLimits {
  int64_t shortest_poll_ns;
  int64_t shortest_gap_ns;
  int64_t first_gap_ns;
  int gap_growth;
  int early_polls_on_credit;
  int64_t longest_backoff_ns;
};

class PollScheduler {
 public:
  enum class Result {
    kAnswered,
    kPartlyAnswered,  // one request was, and another was lost
    kUnusable,        // it answered, but gave no time
    kLost,
    kRateLimited,  // it asked us to slow down, which NTP calls a kiss
  };

  // Processes that start together should have different seeds, so that they drift apart.
  PollScheduler(const PollLimits& limits, uint32_t seed) : limits_(limits), random_(seed) {}

  void set_limits(const PollLimits& limits);
  void set_wanted_poll_ns(int64_t poll_ns);

  // When the next poll is due, on the monotonic clock.
  int64_t due_ns() const;

  void BeginPoll(int64_t now_ns);

  // May be called again, for an answer that comes after the poll was given up.
  void EndPoll(int64_t now_ns, Result result);

  // After a migration: two prompt polls, however slow the pace is, and then the short gaps again.
  void Restart();

  // One prompt poll, however slow the pace is.
  void Hurry();

  // One prompt poll, if the reference can spare it and no other request is on its way.
  void Confirm();

  // One prompt poll in place of a slow one, if the reference can spare it and the slow one was not
  // itself such a repeat. True until that poll begins.
  bool Repeat();

  // One poll at once, for an address that has not been asked before.
  void TryElsewhere();

  // Goes through the short gaps again, unless it is still at them.
  void WarmUp();

  // The time between polls, while they are answered.
  int64_t poll_ns() const;

  bool polling() const { return polling_; }
  bool answering() const {
    return latest_ == Result::kAnswered || latest_ == Result::kPartlyAnswered;
  }
  bool slowed() const { return slowdowns_ > 0; }

  // Whether a poll should make do with one request.
  bool sparing() const { return slowed() || ended_ns_ < sparing_until_ns_; }

 private:
  // What an early poll is for. Each may run up the debt to the credit divided by its number, so
  // that the more urgent find some left.
  enum class Use { kGetBound = 1, kWarmUp = 2, kNarrowBound = 4 };

  static constexpr int64_t kLongAgoNs = INT64_MIN / 2;

  void RescaleDebt(int64_t old_poll_ns);
  void SlowDown(int64_t now_ns);
  void CountKiss();
  int64_t hold_ns() const;
  int64_t usual_poll_ns() const;
  int64_t gap_ns() const;
  int64_t RegularDueNs() const;
  int64_t BackoffNs() const;
  int64_t Jittered(int64_t ns) const;
  int64_t CreditAtNs(Use use) const;
  bool losing() const { return latest_ == Result::kLost && misses_ >= 3; }
  bool warming_up() const { return gap_ns() < usual_poll_ns(); }

  PollLimits limits_;
  int64_t wanted_poll_ns_ = 0;
  std::minstd_rand random_;
  int jitter_percent_ = 0;

  int64_t began_ns_ = kLongAgoNs;
  int64_t ended_ns_ = kLongAgoNs;
  bool polling_ = false;
  Result latest_ = Result::kAnswered;
  int answers_ = 0;  // since the fresh start
  int misses_ = 0;   // each doubles the wait
  int64_t sparing_until_ns_ = kLongAgoNs;

  int prompt_polls_ = 1;
  int64_t prompt_gap_ns_ = 0;  // before the next of them
  bool repeat_is_next_ = false;
  bool latest_was_repeat_ = false;

  // Each early poll is paid off by a few poll intervals, so that no run of restarts is a flood.
  int64_t paid_off_ns_ = 0;

  int slowdowns_ = 0;      // each doubles the poll interval
  int recent_kisses_ = 0;  // each makes a slowdown last longer
  int64_t slowdowns_changed_ns_ = kLongAgoNs;
};

}  // namespace vmclock::measure
