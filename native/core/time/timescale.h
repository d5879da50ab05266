// From a page's own time to the timescale that the caller asked for, leap seconds included.
#pragma once

#include <cstdint>
#include <optional>

#include "core/page/vmclock_abi.h"
#include "core/time/reading.h"

namespace vmclock {

enum class Timescale { kUtc, kTai, kSmeared, kMonotonic };

// Whether a page with this header could give `timescale`, given the right flags.
bool TimeTypeSuits(uint8_t time_type, Timescale timescale);

// Whether giving `timescale` takes the page's TAI offset.
bool NeedsTaiOffset(uint8_t time_type, Timescale timescale);

// TAI minus UTC. Producers disagree on the field's sign, but TAI is ahead.
int64_t TaiAheadSec(const Page& page);

// Adds an offset, which gives a time that runs straight through any leap second, and then takes the
// leap out again, as a step or as a smear. The default changes nothing.
class Conversion {
 public:
  // Empty if the page claims to be in a leap second at a time when there can be none.
  static std::optional<Conversion> For(const Page& page, Timescale timescale);

  Span Apply(const Span& page_time) const;

  // What Apply adds, if it adds the same to every page time in the range.
  std::optional<Int128> SteadyOffsetNs(Int128 from_ns, Int128 to_ns) const;

 private:
  void SetLeap(int sign, Int128 midnight_sec, uint8_t smearing);
  Int128 Step(Int128 straight_ns) const;
  Int128 Smear(Int128 straight_ns, bool round_up) const;

  Int128 offset_ns_ = 0;
  int leap_sign_ = 0;         // +1 inserts a second, -1 drops one, 0 is no leap
  Int128 leap_start_ns_ = 0;  // in straight time
  int64_t smear_sec_ = 0;     // 0 for a step
};

}  // namespace vmclock
