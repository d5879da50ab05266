// Checks the counter's rate against CLOCK_MONOTONIC_RAW, which no time daemon steers.
#pragma once

#include <cstdint>
#include <optional>

#include "core/measure/range.h"

namespace vmclock::measure {

// What may be assumed of the counter's rate, whatever the references say.
struct RateLimits {
  Range period_q64;    // by the raw clock, with all that it and the wander may be out by
  Range usual_q64;     // the part of that which most counters are within
  int64_t wander_ppb;  // how far the period at any two moments may differ
};

// Reads the raw clock between two counter readings.
Exchange ReadRawClock();

// Pure: it is given the readings.
class RawClockCheck {
 public:
  // False if the counter has jumped against the raw clock. The check then starts afresh.
  bool Add(const Exchange& reading);

  RateLimits Limits(int64_t wander_ppb) const;

 private:
  std::optional<Exchange> first_;
  Exchange latest_;
  Range period_q64_ = kAnyPeriod;
};

}  // namespace vmclock::measure
