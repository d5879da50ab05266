// The exchanges behind fresh timestamps: when they are sent, and what time they give.
//
// A reference's receive time plus its error is not before the true time at which the request was
// sent, whatever the counter has done. core/fresh/record.h says how callers make use of that.
//
// These exchanges have a budget of their own, and leave the regular polls and their filter alone
// unless they show that the bound is false, as after a pause.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "core/fresh/record.h"
#include "core/measure/reference.h"
#include "core/measure/reference_set.h"

namespace vmclock::measure {

// Each turn of the poller calls Collect, Use, Decide and Advance, in that order.
class FreshRounds {
 public:
  // Both must outlive this object, and have the same members in the same order.
  FreshRounds(const References* references, ReferenceSet* reference_set)
      : references_(*references), reference_set_(*reference_set), members_(references->size()) {}

  // Has a round begin after this call. It is retried until it is answered, or the request lapses.
  void Ask(int64_t now_ns);

  // Call before the regular polls' replies are collected, so that none of those which have yet to
  // reach the filter is older than one of these.
  void Collect(int64_t now_ns);

  // Takes what Collect found, unless the VM may have moved meanwhile.
  void Use(bool same_machine, const RateLimits& limits, int64_t now_ns);

  // `quorum` is how many must answer, if not a majority. `bound` is the references' own, as of now.
  void Decide(std::optional<size_t> quorum, const Reading& bound);

  // Sends what is due, after `announce` has been told the round.
  void Advance(int64_t now_ns, const std::function<void(uint64_t round)>& announce);
  int64_t due_ns(int64_t now_ns) const;

  // Whether a round has been asked for and has yet to begin, so that asking again adds nothing.
  bool awaits_slot(int64_t now_ns) const { return wanted_ > begun_ && now_ns < lapses_at_ns_; }

  FreshSupport support() const { return support_; }
  const FreshAnswer& answer() const { return answer_; }

 private:
  static constexpr int64_t kLongAgoNs = INT64_MIN / 2;

  // Times are on the monotonic clock.
  struct Member {
    uint64_t sent_round = 0;
    int64_t sent_ns = kLongAgoNs;
    int64_t paid_off_ns = kLongAgoNs;  // each request is paid off by one slot
    int fruitless_requests = 0;        // since the last whose round was answered
    std::optional<FreshExchange> collected;
    std::optional<FreshAnswer> reply;  // the latest
  };

  bool CanAsk(size_t index) const;
  int64_t DueNs(size_t index) const;
  FreshSupport SupportOf(size_t required) const;
  std::optional<FreshAnswer> MajorityAnswer(size_t required) const;

  const References& references_;
  ReferenceSet& reference_set_;
  std::vector<Member> members_;

  FreshSupport support_ = FreshSupport::kStarting;
  uint64_t begun_ = 0;
  uint64_t wanted_ = 0;
  int64_t lapses_at_ns_ = kLongAgoNs;
  std::optional<FreshAnswer> held_;  // until the bound has come near it
  FreshAnswer answer_;
};

}  // namespace vmclock::measure
