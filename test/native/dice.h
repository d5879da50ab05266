// Seeded random numbers, drawn so that edge cases are common.
#pragma once

#include <cstdint>
#include <random>

namespace vmclock::measure {

class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(seed) {}

  uint64_t Any() { return random_(); }
  int64_t Between(int64_t low, int64_t high) {
    return low + static_cast<int64_t>(random_() % static_cast<uint64_t>(high - low + 1));
  }
  bool OneIn(int64_t count) { return Between(1, count) == 1; }

  // Most often one of the two ends, which is where a false bound would show.
  int64_t Extreme(int64_t low, int64_t high) {
    return OneIn(3) ? Between(low, high) : OneIn(2) ? low : high;
  }

  // From a nanosecond to about 2^bits of them, with every order of size alike.
  int64_t AnySize(int bits) { return Between(1, int64_t{1} << Between(1, bits)); }

 private:
  std::mt19937_64 random_;
};

}  // namespace vmclock::measure
