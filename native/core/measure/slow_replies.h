// Tells a reply that was held up from a path that has become slower. Pure.
//
// This is rule 5 of docs/algorithm.md.
#pragma once

#include <cstdint>
#include <vector>

namespace vmclock::measure {

class SlowReplies {
 public:
  // Whether a reply with this delay is far slower than is usual, on a path that has not changed.
  bool IsHeldUp(int64_t delay_ns) const { return IsSlow(delay_ns) && !path_changed(); }

  void NoteUsed(int64_t delay_ns);
  void NoteSetAside() { poll_has_set_aside_ = true; }

  // True if this poll is the one that shows the path to have changed.
  bool EndPoll();

 private:
  bool IsSlow(int64_t delay_ns) const;
  bool path_changed() const;

  std::vector<int64_t> delays_ns_;  // of the latest replies that were used, the oldest first
  int slow_polls_ = 0;              // in a row
  bool poll_has_used_ = false;
  bool poll_has_set_aside_ = false;
};

}  // namespace vmclock::measure
