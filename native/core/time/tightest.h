// Ties another clock to the counter.
#pragma once

#include <cstdint>

#include "core/time/counter.h"

namespace vmclock {

// A value that was read between two counter readings.
template <typename T>
struct Bracketed {
  uint64_t before;
  T value;
  uint64_t after;

  uint64_t width_ticks() const { return after - before; }
};

// The first try is slow after a sleep, and any one of them can be interrupted.
template <typename Read>
auto TightestOf(int tries, Read read) {
  using Try = Bracketed<decltype(read())>;
  const auto take = [&] { return Try{ReadCounter(), read(), ReadCounter()}; };
  Try tightest = take();
  for (int i = 1; i < tries; i++) {
    const Try next = take();
    if (next.width_ticks() < tightest.width_ticks()) tightest = next;
  }
  return tightest;
}

}  // namespace vmclock
