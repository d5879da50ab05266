// How a reader waits for a writer: it spins, then yields, then sleeps.
#pragma once

#include <cstdint>
#include <functional>

#include "core/os_clock.h"

namespace vmclock {

struct Patience {
  int64_t timeout_ns = 100 * kNsPerMs;  // as long as the kernel's driver waits
  std::function<bool()> interrupted;    // optional; asked before each sleep
};

class Backoff {
 public:
  explicit Backoff(const Patience& patience) : patience_(patience) {}

  // Pauses before the next try. False once the patience has run out.
  bool Pause();

 private:
  const Patience& patience_;
  uint64_t tries_ = 0;
  int64_t started_ns_ = 0;
};

}  // namespace vmclock
