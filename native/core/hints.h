// Hints for the few functions that every read runs through.
#pragma once

#include <cstddef>

namespace vmclock {

// Keeps the usual read one straight run of code.
[[gnu::always_inline]] inline bool Likely(bool condition) { return __builtin_expect(condition, 1); }
[[gnu::always_inline]] inline bool Unlikely(bool condition) {
  return __builtin_expect(condition, 0);
}

// A service reads from cold caches, and a counter read holds back every load behind it. Asking for
// that memory beforehand lets the misses overlap. Any address is safe.
template <size_t kBytes>
[[gnu::always_inline]] inline void Prefetch(const void* begin) {
  constexpr size_t kLineBytes = 64;
#pragma GCC unroll 8
  for (size_t at = 0; at < kBytes; at += kLineBytes)
    __builtin_prefetch(static_cast<const char*>(begin) + at);
}

}  // namespace vmclock
