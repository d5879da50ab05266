// Where one reference's latest exchanges put the time, as of the latest receipt. Pure.
//
// A slow exchange cannot show that the reference has corrected a mistake smaller than its delay. So
// an earlier poll narrows the window only until the poll under way is over.
#pragma once

#include <cstdint>
#include <optional>

#include "core/measure/range.h"

namespace vmclock::measure {

class Window {
 public:
  Window() = default;
  explicit Window(const Range& time_ns) : time_ns_(time_ns), expected_ns_(time_ns) {}

  // Moves on to the next receipt.
  void Age(int64_t ticks, const Range& period_q64);

  void Widen(int64_t earlier_ns, int64_t later_ns);

  // `unchanged` says that the earlier exchanges may cut this one's allowance for delay.
  void Add(const Range& newest_ns, int64_t error_ns, bool unchanged);

  // The bound holds this too, until the next exchange.
  void AlsoCover(const Range& other_ns) {
    rival_ns_ = Hull(rival_ns_.value_or(other_ns), other_ns);
  }

  // Whether ending the poll would make the window much wider.
  bool PollIsSlow() const { return poll_ns_ && 2 * poll_ns_->width() > 3 * time_ns_.width(); }
  void EndPoll();

  const Range& expected_ns() const { return expected_ns_; }
  Range bound_ns() const { return Hull(time_ns_, rival_ns_.value_or(time_ns_)); }

 private:
  Range time_ns_ = {};
  std::optional<Range> poll_ns_;   // by the poll under way alone
  std::optional<Range> rival_ns_;  // where the time is if the newest exchange is false

  // What all the exchanges since the last change have in common. It may hold an old mistake, so it
  // only judges new exchanges, and never narrows the bound.
  Range expected_ns_ = {};
};

}  // namespace vmclock::measure
