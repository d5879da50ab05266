// From several servers' histories to one timeline, which is true if most of the servers are. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/measure/history.h"
#include "core/time/timeline.h"

namespace vmclock::measure {

struct Voter {
  const History* history;
  int64_t fresh_for_ns;  // after its latest sample
};

struct Verdict {
  Timeline timeline;         // with no time unless a majority agrees
  std::vector<bool> agrees;  // one for each voter
};

// `seats` is how many servers there are to be a majority of, whether they have answered or not.
Verdict Vote(const std::vector<Voter>& voters, size_t seats, int64_t wander_ppb);

}  // namespace vmclock::measure
