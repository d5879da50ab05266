// From a counter reading to a time and its error, in integers that are only ever rounded outward.
//
// A name ending in `_q64` counts 2^-64 ns. Rates are rounded to that unit once, which widens an
// interval by under 1.5 ns even 2^63 ticks away.
#pragma once

#include <cstdint>

#include "core/time/reading.h"

namespace vmclock {

struct Projection {
  uint64_t counter = 0;   // the reference reading
  Int128 time_ns = 0;     // its time: whole nanoseconds,
  uint64_t time_q64 = 0;  // and the fraction
  uint64_t error_ns = 0;
  Int128 period_q64 = 0;      // rounded down
  Int128 error_rate_q64 = 0;  // for each tick; rounded up, and covers the period's rounding
};

// A length of time, rounded both ways.
struct Period {
  Int128 floor_q64;
  Int128 ceil_q64;
};

// `amount_q64` * 2^-shift, for an amount from 0 to below 2^100.
Period ShiftOut(Int128 amount_q64, uint8_t shift);

// `fraction` * 2^-(64 + shift) seconds.
Period PeriodOf(uint64_t fraction, uint8_t shift);

enum class Round { kDown, kUp };

// `period_q64` * `ticks` + `fraction_q64`, in whole nanoseconds.
Int128 ElapsedNs(Int128 period_q64, int64_t ticks, Round round, uint64_t fraction_q64 = 0);

Span Project(const Projection& projection, uint64_t counter);

// A short stretch of a projection, checked in advance to need no more than 64 bits and no special
// case. It gives exactly what Project gives, for three multiplications.
class Ramp {
 public:
  Ramp() = default;

  // `start` must not lie before the projection's reference.
  Ramp(const Projection& projection, Int128 offset_ns, uint64_t start, uint64_t length_ticks,
       Status status);

  bool empty() const { return length_ticks_ == 0; }

  // False if `counter` is not on this ramp.
  bool Read(uint64_t counter, Reading* reading) const {
    const uint64_t ticks = counter - start_;
    if (ticks >= length_ticks_) return false;
    reading->estimate_ns = estimate_.At(ticks);
    reading->earliest_ns = earliest_.At(ticks);
    reading->latest_ns = latest_.At(ticks);
    reading->status = status_;
    return true;
  }

 private:
  // Unsigned, so that negative values wrap and come out right.
  struct Line {
    Uint128 origin_q64 = 0;
    Uint128 slope_q64 = 0;

    int64_t At(uint64_t ticks) const {
      return static_cast<int64_t>((origin_q64 + slope_q64 * ticks) >> 64);
    }
  };

  uint64_t start_ = 0;
  uint64_t length_ticks_ = 0;
  Line earliest_, estimate_, latest_;
  Status status_ = Status::kUnknown;
};

}  // namespace vmclock
