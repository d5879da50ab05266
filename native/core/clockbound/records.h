// From a source's timeline to ClockBound records that are true for as long as a client may use
// them, whether or not another ever follows. Pure: it reads no clock.
#pragma once

#include <cstdint>
#include <optional>

#include "core/clockbound/abi.h"
#include "core/time/timeline.h"

namespace vmclock {

// From a record's as-of to its void-after. A v3 record outlasts a restart of `serve`, by its
// watchdog too, and the wait for its first bound. Layouts v2 and v1 are false after a step of the
// system clock that no `serve` sees, so theirs covers only the time until the next has started.
constexpr int64_t kV3LifeNs = 40 * kNsPerSec;
constexpr int64_t kV2LifeNs = 10 * kNsPerSec;

// Every record is written again by this age. Readers take a long silence for a daemon's death.
constexpr int64_t kRewriteAfterNs = 500 * kNsPerMs;

// `serve` writes twice a second while it measures, and most restarts take less than this.
constexpr int64_t kServeHasStoppedAfterNs = 3 * kNsPerSec;

// About 126 years. Clients add a bound to the time, and subtract one end of the interval from the
// other, in 64 signed bits.
constexpr int64_t kWidestBoundNs = 4'000'000'000 * kNsPerSec;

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

// Records whose `status` gives no bound. AWS's clients return an interval whatever the status, and
// a Go client refuses a period of 0, so these have the system clock's time and the widest bound.
ClockBoundV3 UnboundedV3(int32_t status, const SystemClockSample& sample, Int128 period_q64);
ClockBoundV2 UnboundedV2(int32_t status, int64_t as_of_ns);

// Whether `published` is recent and says what `next` says, so that `next` need not be written.
bool Restates(const ClockBoundV3& next, const ClockBoundV3& published);

// The same, but `published` may have grown a little wider than `next`.
bool Restates(const ClockBoundV2& next, const ClockBoundV2& published);

}  // namespace vmclock
