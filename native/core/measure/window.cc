#include "core/measure/window.h"

namespace vmclock::measure {
namespace {

// Jitter seldom moves a window by more than this part of the round trip.
constexpr int kJitterDivisor = 8;

// `window`, moved as little as puts it inside `room`. It is not cut down to their overlap, which
// would keep a mistake that the reference has corrected, and grow narrower around it.
Range MovedInto(const Range& window, const Range& room) {
  if (window.width() >= room.width()) return room;
  const Int128 low = std::clamp(window.low, room.low, room.high - window.width());
  return {low, low + window.width()};
}

}  // namespace

void Window::Age(int64_t ticks, const Range& period_q64) {
  time_ns_ = Aged(time_ns_, ticks, period_q64);
  expected_ns_ = Aged(expected_ns_, ticks, period_q64);
  if (poll_ns_) poll_ns_ = Aged(*poll_ns_, ticks, period_q64);
  if (rival_ns_) rival_ns_ = Aged(*rival_ns_, ticks, period_q64);
}

void Window::Widen(int64_t earlier_ns, int64_t later_ns) {
  const auto widen = [&](Range* ns) { *ns = {ns->low - earlier_ns, ns->high + later_ns}; };
  widen(&time_ns_);
  widen(&expected_ns_);
  if (poll_ns_) widen(&*poll_ns_);
  if (rival_ns_) widen(&*rival_ns_);
}

void Window::Add(const Range& newest_ns, int64_t error_ns, bool unchanged) {
  const Range moved_ns = MovedInto(expected_ns_, newest_ns);
  const Int128 trip_ns = newest_ns.width() - 2 * error_ns;
  const bool jumped = !expected_ns_.Widened(trip_ns / kJitterDivisor).Holds(moved_ns);
  const bool may_cut = unchanged && !jumped;

  // One request of a poll may have had the quicker way out, and the other the quicker way back.
  const Range both_ns = Intersection(poll_ns_.value_or(newest_ns), newest_ns);
  poll_ns_ = may_cut && !rival_ns_ && both_ns.width() >= 2 * error_ns ? both_ns : newest_ns;
  time_ns_ = may_cut ? MovedInto(bound_ns(), *poll_ns_) : newest_ns;

  // After a jump the newest may be the false one, by less than its round trip can show.
  rival_ns_.reset();
  const bool overlaps = expected_ns_.Overlaps(newest_ns);
  if (jumped) {
    AlsoCover(overlaps ? Intersection(expected_ns_, newest_ns.Widened(trip_ns)) : expected_ns_);
  }

  if (!unchanged) {
    expected_ns_ = newest_ns;
  } else {
    expected_ns_ = overlaps && !jumped ? Intersection(expected_ns_, newest_ns) : moved_ns;
  }
}

void Window::EndPoll() {
  time_ns_ = poll_ns_.value_or(time_ns_);
  poll_ns_.reset();
}

}  // namespace vmclock::measure
