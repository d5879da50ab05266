// The filters of a set of references, and what one reference's exchange means for the others and
// for their polls. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/measure/majority.h"
#include "core/measure/poll_scheduler.h"
#include "core/measure/reference_filter.h"

namespace vmclock::measure {

class ReferenceSet {
 public:
  struct Member {
    PollScheduler* scheduler;
    ReferenceFilter filter = {};
    bool has_vote = true;
    bool answering = true;  // as of the latest vote
    bool agrees = false;    // with that vote
    uint64_t contradictions = 0;
    std::optional<Exchange> latest = {};  // that was not set aside
    int64_t latest_at_ns = 0;
    int64_t fresh_for_ns = 0;
  };

  // `scheduler` must outlive the set.
  void Add(PollScheduler* scheduler) { members_.push_back({scheduler}); }

  void AddExchange(size_t index, const Exchange& exchange, const RateLimits& limits,
                   int64_t now_ns);

  // For an exchange that is no part of a poll. These may come hundreds of times a second, so one is
  // used only if it contradicts its reference's bound, or if that has yet to be confirmed. It
  // spends none of the prompt polls that a migration needs, since more of its kind will follow.
  void AddFreshExchange(size_t index, const Exchange& exchange, const RateLimits& limits,
                        int64_t now_ns);

  void Forget(size_t index) { members_[index].filter = {}; }

  // After a migration: forgets everything, and has every reference asked again.
  void Restart();

  // Call before Decide, with what the reference itself says.
  void UpdateVote(size_t index, bool claims_vote);

  // `required` is how many must agree, if not a majority.
  Timeline Decide(std::optional<size_t> required, const RateLimits& limits, int64_t now_ns);

  // When Decide is next due if no reply comes: a reference falls silent, or its rate expires.
  int64_t due_ns() const;

  const Member& operator[](size_t index) const { return members_[index]; }

 private:
  void AddToFilter(Member* member, const Exchange& exchange, const RateLimits& limits,
                   int64_t now_ns, bool may_hurry);

  std::vector<Member> members_;
  int64_t decided_ns_ = 0;
};

}  // namespace vmclock::measure
