// What one reading of another clock gives: a counter reading, a time with its error, a counter
// reading.
#pragma once

#include <cstdint>

#include "core/time/possible_leap.h"

namespace vmclock::measure {

// The other clock read `first_ns` and then `last_ns`, both between the two counter readings. A
// clock that is read once gives the same time twice. Times are POSIX, from 1970 to 2106.
struct Exchange {
  uint64_t sent = 0;
  uint64_t received = 0;
  int64_t first_ns = 0;    // rounded up
  int64_t last_ns = 0;     // rounded down
  int64_t error_ns = 0;    // how far that clock says it may be from the true time; below 2^60
  PossibleLeap leap = {};  // a leap second that it may go through

  // Changes whenever the clock, or what it follows, is not the same as before.
  uint64_t origin = 0;
};

inline int64_t Ticks(uint64_t from, uint64_t to) { return static_cast<int64_t>(to - from); }

}  // namespace vmclock::measure
