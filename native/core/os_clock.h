// The kernel's clocks in nanoseconds. The vDSO answers these without a system call.
#pragma once

#include <time.h>

#include <cstdint>

namespace vmclock {

constexpr int64_t kNsPerUs = 1'000;
constexpr int64_t kNsPerMs = 1'000'000;
constexpr int64_t kNsPerSec = 1'000'000'000;

// The most that a coarse clock lags: a kernel tick at the lowest rate, 100 Hz.
constexpr int64_t kLongestTickNs = 10 * kNsPerMs;

inline int64_t OsClockNs(clockid_t clock) {
  timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * kNsPerSec + now.tv_nsec;
}

inline int64_t OsClockResolutionNs(clockid_t clock) {
  timespec resolution = {0, kLongestTickNs};
  clock_getres(clock, &resolution);
  return resolution.tv_sec * kNsPerSec + resolution.tv_nsec;
}

}  // namespace vmclock
