// A service reads from cold caches, and a counter read holds back every load behind it. Asking for
// that memory beforehand lets the misses overlap.
#pragma once

#include <cstddef>

namespace vmclock {

template <size_t kBytes>
[[gnu::always_inline]] inline void Prefetch(const void* begin) {
  constexpr size_t kLineBytes = 64;
#pragma GCC unroll 8
  for (size_t at = 0; at < kBytes; at += kLineBytes)
    __builtin_prefetch(static_cast<const char*>(begin) + at);
}

}  // namespace vmclock
