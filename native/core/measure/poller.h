// Polls a set of references, and turns their exchanges into one timeline. It has no thread and
// reads no clock, so the tests run it on simulated time.
#pragma once

#include <poll.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/measure/fresh_rounds.h"
#include "core/measure/reference.h"
#include "core/measure/reference_set.h"

namespace vmclock::measure {

// What the clocks that share a poller may differ in.
struct Settings {
  int64_t poll_ns;
  int64_t wander_ppb;
  bool only_client = false;  // whether this process measures for the whole host
};

// How one reference is doing, for diagnostics.
struct ReferenceReport {
  SelfReport own;
  bool agrees = false;
  int64_t poll_ns = 0;
  uint64_t contradictions = 0;
  bool disputes_rate = false;        // the raw clock rules out the rate that it gives,
  bool overrules_raw_clock = false;  // and it is believed all the same
  std::optional<Exchange> latest;
  int64_t latest_at_ns = 0;  // on the monotonic clock
  bool answering = true;     // until the deadline of a poll with no used reply
};

// What a poller needs of the machine that it runs on.
class Host {
 public:
  struct VmCheck {
    bool moved;    // by a migration, a restore or a suspend, since the last check
    bool watched;  // false while the page cannot be read, when a migration could go unseen
    Epoch epoch = {};
  };

  virtual int64_t MonotonicNs() const = 0;
  virtual Exchange ReadRawClock() const = 0;
  virtual VmCheck CheckVm() = 0;

  // Called once in each turn, when the poller's timeline and reports are up to date.
  virtual void Publish() = 0;

  // Called before any request of a round for fresh timestamps is sent.
  virtual void AnnounceRound(uint64_t round) = 0;

 protected:
  ~Host() = default;
};

class Poller {
 public:
  // `quorum` is how many references must agree, if not a majority.
  Poller(Host* host, References references, std::optional<size_t> quorum);

  // Call before the first turn. Any later migration is one that the poller notices.
  void Start();

  // Takes the replies that have come, publishes the result, and sends the requests that are due.
  void Turn(const Settings& settings);

  // Has the next turns run a round for fresh timestamps.
  void AskFresh() { fresh_.Ask(host_->MonotonicNs()); }
  const FreshRounds& fresh() const { return fresh_; }

  // The next turn is due at this time on the monotonic clock, or when a descriptor is readable.
  int64_t due_ns() const { return due_ns_; }
  void Watch(std::vector<pollfd>* descriptors) const;

  const Timeline& timeline() const { return timeline_; }
  const RateLimits& rate_limits() const { return rate_limits_; }
  const ReferenceSet& reference_set() const { return reference_set_; }
  std::vector<ReferenceReport> reports() const;

  // Every exchange behind the timeline came after this time on the monotonic clock.
  int64_t measured_after_ns() const { return measured_after_ns_; }

 private:
  bool CheckSameMachine();
  void Decide();

  Host* const host_;
  const References references_;
  const std::optional<size_t> quorum_;
  ReferenceSet reference_set_;
  FreshRounds fresh_{&references_, &reference_set_};
  RawClockCheck raw_clock_;
  uint64_t checked_counter_ = 0;  // as of the latest check of the machine
  RateLimits rate_limits_ = raw_clock_.Limits(0);
  Timeline timeline_;
  int64_t measured_after_ns_ = INT64_MAX;
  int64_t due_ns_ = 0;
  bool watched_ = true;
  bool disrupted_ = false;  // and not yet recovered
};

}  // namespace vmclock::measure
