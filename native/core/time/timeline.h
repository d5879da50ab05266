// All that one update of a counter-based source says about time. Pure: it reads no clock.
#pragma once

#include <cstdint>

#include "core/error.h"
#include "core/os_clock.h"
#include "core/page/vmclock_abi.h"
#include "core/time/possible_leap.h"
#include "core/time/projection.h"
#include "core/time/reading.h"
#include "core/time/timescale.h"

namespace vmclock {

// How far one CPU's reading of the counter or of a clock may be ahead of another's.
constexpr int64_t kCpuSkewNs = kNsPerUs;

// The default has no time to give.
struct Timeline {
  Projection projection;
  Conversion conversion;
  PossibleLeap possible_leap;
  bool has_time = false;
  Status status = Status::kUnknown;
  Int128 fresh_until_ns = INT64_MAX;    // free-running after this
  Int128 void_after_ns = INT64_MAX;     // unknown after this
  int64_t longest_lead_ns = kNsPerSec;  // how far after a live reading the reference may lie

  // For any counter reading.
  Reading At(uint64_t counter) const;

  // For a reading just taken. Well before the reference, it shows that the data is left over from
  // another boot or host.
  Reading AtLive(uint64_t counter) const;

  // About how many ticks make `length_ns`, up to a limit.
  uint64_t TicksIn(int64_t length_ns) const;

  // The next `length_ns`, up to a limit, or an empty ramp if that needs more than straight lines.
  Ramp RampFrom(uint64_t counter, int64_t length_ns = INT64_MAX) const;
};

// Fails if the page cannot give `timescale` on this CPU.
Error TimelineOf(const Page& page, Timescale timescale, Timeline* timeline);

}  // namespace vmclock
