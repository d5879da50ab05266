// What the clock answers with.
#pragma once

#include <cstdint>

namespace vmclock {

using Int128 = __int128;
using Uint128 = unsigned __int128;

// From best to worst. Keep in step with `STATUSES` in lib/clock/values/reading.ts.
enum class Status : uint32_t { kSynchronized, kFreeRunning, kDisrupted, kUnknown };

inline bool IsBounded(Status status) { return status <= Status::kFreeRunning; }

struct Reading {
  int64_t earliest_ns = INT64_MIN;
  int64_t estimate_ns = 0;
  int64_t latest_ns = INT64_MAX;
  Status status = Status::kUnknown;
  bool has_estimate = false;

  void LoseBound(Status unbounded) {
    earliest_ns = INT64_MIN;
    latest_ns = INT64_MAX;
    status = unbounded;
  }
};

// A result on its way to a Reading, wide enough that no page can make it overflow.
struct Span {
  Int128 earliest_ns;
  Int128 estimate_ns;
  Int128 latest_ns;
};

inline bool FitsInt64(Int128 value) { return value == static_cast<int64_t>(value); }

// Unbounded unless `status` promises a bound and the bound fits.
inline Reading Narrow(const Span& span, Status status) {
  Reading reading;
  reading.has_estimate = FitsInt64(span.estimate_ns);
  reading.estimate_ns = static_cast<int64_t>(span.estimate_ns);
  if (!IsBounded(status)) {
    reading.status = status;
  } else if (FitsInt64(span.earliest_ns) && FitsInt64(span.latest_ns)) {
    reading.earliest_ns = static_cast<int64_t>(span.earliest_ns);
    reading.latest_ns = static_cast<int64_t>(span.latest_ns);
    reading.status = status;
  }
  return reading;
}

inline Reading Unbounded(Status status) {
  Reading reading;
  reading.status = status;
  return reading;
}

}  // namespace vmclock
