// The kernel's own estimate of the system clock's error.
#pragma once

#include <sys/timex.h>

#include <cstdint>

#include "core/error.h"
#include "core/time/wall_bound.h"

namespace vmclock {

// Asks adjtimex, changing nothing.
Error ReadKernelEstimate(timex* estimate);

// Pure. Holds until the kernel's next tick.
WallBound BoundOf(const timex& estimate, int64_t realtime_ns);

}  // namespace vmclock
