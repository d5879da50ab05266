// How long to wait before trying again, after tries that have failed. Pure: it is told the time.
//
// This is rule 8 of docs/algorithm.md. The wait is a third of the outage so far, so that the time
// which it adds to an outage is in proportion.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "core/os_clock.h"

namespace vmclock::measure {

// Any local server, device or resolver can bear a try this often.
constexpr int64_t kPromptRetryNs = 2 * kNsPerSec;

class RetryBackoff {
 public:
  struct Limits {
    int64_t first_ns;    // the first wait
    int64_t prompt_ns;   // the waits grow to this at once, and stay there while the outage is short
    int64_t longest_ns;  // they never grow beyond this
  };

  // `tried_ns` is when the try began, on the monotonic clock.
  void NoteFailure(int64_t tried_ns) {
    if (!first_tried_ns_) first_tried_ns_ = tried_ns;
    outage_ns_ = tried_ns - *first_tried_ns_;
  }

  // From the first failed try to the latest.
  int64_t outage_ns() const { return outage_ns_; }

  int64_t WaitNs(const Limits& limits) const {
    const int64_t prompt_ns = std::min(std::max(limits.first_ns, 2 * outage_ns_), limits.prompt_ns);
    return std::min(std::max(prompt_ns, outage_ns_ / 3), limits.longest_ns);
  }

 private:
  std::optional<int64_t> first_tried_ns_;
  int64_t outage_ns_ = 0;
};

}  // namespace vmclock::measure
