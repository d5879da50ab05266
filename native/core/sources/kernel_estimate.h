// The kernel's own estimate of the system clock's error.
#pragma once

#include <sys/timex.h>

#include <cstdint>

#include "core/codes.h"
#include "core/error.h"
#include "core/time/wall_bound.h"

namespace vmclock {

// Asks adjtimex, changing nothing.
Error ReadKernelEstimate(timex* estimate);

// The kernel adds this to its estimate once a second.
constexpr int64_t kGrowthPerSecUs = 500;

// How long an estimate is used for. A service that reads every few milliseconds then seldom pays
// for the system call, and still hears soon of a daemon that has changed its mind.
constexpr int64_t kEstimateLifeNs = 40 * kNsPerMs;

// Why an estimate is no bound.
VMCLOCK_CODES(KernelEstimateError, kNone,
              kNeverSet,       // or it has grown to the kernel's cap
              kBothZeroed,     // as by systemd-timesyncd
              kMaxerrorZeroed  // as by linuxptp
)

// Several daemons write a maxerror of zero, whatever the truth. The kernel then adds to it, so what
// gives them away is the rest of the estimate. Pure.
KernelEstimateError ErrorOf(const timex& estimate);

// Whether `later` can be `earlier` with nothing but the kernel's additions, or more zeros.
bool StillZeroed(const timex& earlier, const timex& later);

// Pure. Holds for kEstimateLifeNs, or until the kernel's next addition at the end of this second.
WallBound BoundOf(const timex& estimate, int64_t realtime_ns);

}  // namespace vmclock
