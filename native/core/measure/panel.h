// The histories of a set of references, and what one's exchange means for the others and for their
// pace. Pure, so that tests can play any world to it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/measure/history.h"
#include "core/measure/majority.h"
#include "core/measure/pace.h"

namespace vmclock::measure {

class Panel {
 public:
  struct Member {
    Pace* pace;
    History history = {};
    bool agrees = false;  // with the latest vote
    uint64_t contradictions = 0;
    std::optional<Exchange> latest = {};  // even if it was of no use
    int64_t latest_at_ns = 0;
    int64_t fresh_for_ns = 0;
  };

  // `pace` must outlive the panel.
  void Seat(Pace* pace) { members_.push_back({pace}); }

  void Hear(size_t index, const Exchange& exchange, const RateLimits& limits, int64_t now_ns);
  void Forget(size_t index) { members_[index].history = {}; }

  // After a migration: forgets everything, and has every reference asked again.
  void Restart();

  Timeline Decide(const Electorate& electorate, const RateLimits& limits, int64_t now_ns);

  const Member& operator[](size_t index) const { return members_[index]; }

 private:
  std::vector<Member> members_;
};

}  // namespace vmclock::measure
