#include "core/measure/slow_replies.h"

#include <algorithm>
#include <utility>

namespace vmclock::measure {
namespace {

// A reply is slow if its delay is over this many times the median of the latest delays.
constexpr int kSlowFactor = 3;
constexpr size_t kDelaysKept = 8;

constexpr int kSlowPollsOfChangedPath = 3;

}  // namespace

void SlowReplies::NoteUsed(int64_t delay_ns) {
  if (!IsSlow(delay_ns)) slow_polls_ = 0;
  if (delays_ns_.size() == kDelaysKept) delays_ns_.erase(delays_ns_.begin());
  delays_ns_.push_back(delay_ns);
  poll_has_used_ = true;
}

bool SlowReplies::EndPoll() {
  const bool has_used = std::exchange(poll_has_used_, false);
  if (!std::exchange(poll_has_set_aside_, false) || has_used) return false;
  return ++slow_polls_ == kSlowPollsOfChangedPath;
}

bool SlowReplies::IsSlow(int64_t delay_ns) const {
  const size_t far_quicker = std::count_if(delays_ns_.begin(), delays_ns_.end(),
                                           [&](int64_t ns) { return ns < delay_ns / kSlowFactor; });
  return far_quicker > 0 && 2 * far_quicker >= delays_ns_.size();
}

bool SlowReplies::path_changed() const { return slow_polls_ >= kSlowPollsOfChangedPath; }

}  // namespace vmclock::measure
