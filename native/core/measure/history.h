// What one server's replies prove about the time and the counter's rate. Pure, and rounded outward.
//
// A reply proves two things, however its delay was split between the two directions:
//
//   the time when the request was sent     <= the server's receive time + its error
//   the time when the reply was received   >= the server's transmit time - its error
//
// Two replies likewise bound the counter's mean period between them. The one assumption is that its
// period at any two moments differs by at most the wander.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "core/measure/exchange.h"
#include "core/time/reading.h"
#include "core/time/timeline.h"

namespace vmclock::measure {

// Both ends are included.
struct Range {
  Int128 low;
  Int128 high;

  bool Holds(Int128 value) const { return low <= value && value <= high; }
  bool Overlaps(const Range& other) const { return low <= other.high && other.low <= high; }
};

struct Estimate {
  Range time_ns;
  Range period_q64;  // the wander included
  LeapDoubt leap;
};

class History {
 public:
  enum class Outcome {
    kAdded,
    kSkipped,       // it may lie in a leap second, so what its times mean is unclear
    kRestarted,     // it is the first after a leap second, and all that is left
    kContradicted,  // it cannot be true together with the others, and is all that is left
  };

  Outcome Add(const Exchange& sample, int64_t wander_ppb);

  // For a counter reading that is not before the latest sample. Empty until the rate is measured.
  std::optional<Estimate> At(uint64_t counter, int64_t wander_ppb) const;

  bool empty() const { return entries_.empty(); }
  const Exchange& latest() const { return entries_.back().sample; }

 private:
  struct Entry {
    Exchange sample;
    Range period_q64;  // what it proves together with each earlier sample
  };

  bool Append(const Exchange& sample, int64_t wander_ppb);
  std::optional<Range> PeriodQ64(int64_t wander_ppb) const;
  Range TimeNs(uint64_t counter, const Range& period_q64) const;

  std::deque<Entry> entries_;
  bool rate_measured_ = false;
  LeapDoubt leap_;
};

}  // namespace vmclock::measure
