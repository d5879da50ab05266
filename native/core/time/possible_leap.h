// A leap second that has been announced by a source that may or may not go through with it. The
// times that it could give are then a second wider, from just before that midnight on.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/os_clock.h"
#include "core/time/reading.h"

namespace vmclock {

// The default is no leap.
struct PossibleLeap {
  int64_t midnight_ns = INT64_MAX;
  bool may_insert = false;
  bool may_drop = false;
  bool supersedes = false;  // its source rules out any earlier leap, whatever it said before

  // A dropped second is the day's last, and an inserted one reads as that or as the next.
  bool MayBeginBy(Int128 ns) const { return announced() && ns >= Int128{midnight_ns} - kNsPerSec; }
  bool IsOverAt(Int128 ns) const { return announced() && ns >= Int128{midnight_ns} + kNsPerSec; }
  bool announced() const { return may_insert || may_drop; }

  void Include(const PossibleLeap& other) {
    if (other.supersedes) *this = other;
    midnight_ns = std::min(midnight_ns, other.midnight_ns);
    may_insert |= other.may_insert;
    may_drop |= other.may_drop;
  }

  Span Widen(const Span& span) const {
    if (!MayBeginBy(span.latest_ns)) return span;
    return {span.earliest_ns - may_insert * kNsPerSec, span.estimate_ns,
            span.latest_ns + may_drop * kNsPerSec};
  }
};

}  // namespace vmclock
