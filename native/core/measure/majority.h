// From several references' estimates to one timeline, which is true if most of them are. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/measure/reference_filter.h"
#include "core/time/timeline.h"

namespace vmclock::measure {

struct Voter {
  const ReferenceFilter* filter;
  bool answering;        // whether it answered its latest poll
  int64_t fresh_for_ns;  // after its latest exchange
  int64_t age_ns = 0;    // of that exchange
};

struct Quorum {
  size_t votes;                    // how many references there are, whether they answer or not
  std::optional<size_t> required;  // how many must agree; a majority of the votes by default
};

struct Verdict {
  Timeline timeline;         // with no time unless a quorum agrees
  std::vector<bool> agrees;  // one for each voter
};

Verdict Vote(const std::vector<Voter>& voters, const Quorum& quorum, const RateLimits& limits);

}  // namespace vmclock::measure
