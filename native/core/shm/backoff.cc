#include "core/shm/backoff.h"

#include <sched.h>

#include <algorithm>

namespace vmclock {
namespace {

// A running writer finishes within the spins. One that does not was preempted and may need our CPU.
constexpr uint64_t kSpins = 128;
constexpr uint64_t kYields = 16;
constexpr int64_t kLongestSleepNs = kNsPerMs;

void RelaxCpu() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#else
  asm volatile("yield");
#endif
}

}  // namespace

bool Backoff::Pause() {
  const uint64_t attempt = tries_++;
  if (attempt < kSpins) {
    RelaxCpu();
    return true;
  }

  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  if (attempt == kSpins) started_ns_ = now_ns;
  const int64_t waited_ns = now_ns - started_ns_;
  if (waited_ns >= patience_.timeout_ns) return false;

  if (attempt < kSpins + kYields) {
    sched_yield();
    return true;
  }
  if (patience_.interrupted && patience_.interrupted()) return false;
  const timespec nap{0, std::min({waited_ns, patience_.timeout_ns - waited_ns, kLongestSleepNs})};
  nanosleep(&nap, nullptr);
  return true;
}

}  // namespace vmclock
