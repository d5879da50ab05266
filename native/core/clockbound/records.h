// From a source's timeline to ClockBound records that are true for as long as a client may use
// them, whether or not another ever follows. Pure: it reads no clock.
#pragma once

#include <cstdint>
#include <optional>

#include "core/clockbound/abi.h"
#include "core/time/timeline.h"

namespace vmclock {

// From a record's as-of to its void-after. It is short, so that readers soon notice a writer that
// has died, and no shorter since AWS's clients before 3.0 would use a record this long anyway.
constexpr int64_t kRecordLifeNs = 5 * kNsPerSec;

// What the system clock's rate may change by between two records: the most that NTP's discipline
// slews it. A faster slew is allowed for from the first record after it has begun.
constexpr int64_t kSlewAllowancePpb = 500'000;

ClockBoundTimestamp TimestampOf(Int128 ns);

// The system clock, read between two readings of the counter.
struct SystemClockSample {
  uint64_t counter_before = 0;
  int64_t realtime_ns = 0;
  uint64_t counter_after = 0;
};

// How far the system clock's rate was from the timeline's between two samples, at the least, and up
// to the most that the kernel can slew.
int64_t SlewPpb(const Timeline& timeline, const SystemClockSample& earlier,
                const SystemClockSample& later);

// Each is empty if the timeline has no bound, or has one that the layout cannot hold. The marker
// and the support byte are left to the caller.

// As of `counter`.
std::optional<ClockBoundV3> V3Of(const Timeline& timeline, uint64_t counter);

// `as_of_ns` is the coarse monotonic clock from before the sample.
std::optional<ClockBoundV2> V2Of(const Timeline& timeline, const SystemClockSample& sample,
                                 int64_t as_of_ns, int64_t slew_ppb);

ClockBoundV1 V1Of(const ClockBoundV2& v2);

// Whether `next` only says again what `published` says, and most of that one's life is still ahead.
bool Restates(const ClockBoundV3& next, const ClockBoundV3& published);

}  // namespace vmclock
