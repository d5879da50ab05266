// The sequence count behind every lock-free read in this package.
//
// A writer makes the count odd, stores the payload and makes the count even again. A reader that
// finds the same even count before and after its loads has a payload that no writer touched.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace vmclock {

// Payload is accessed with relaxed atomics: a reader races with the writer by design, and plain
// accesses would make that undefined behaviour.
template <typename T>
inline T LoadRelaxed(const T* from) {
  return __atomic_load_n(from, __ATOMIC_RELAXED);
}

template <typename T>
inline void StoreRelaxed(T* to, T value) {
  __atomic_store_n(to, value, __ATOMIC_RELAXED);
}

inline void LoadWords(uint64_t* to, const uint64_t* shared, size_t word_count) {
#pragma GCC unroll 8
  for (size_t i = 0; i < word_count; i++) to[i] = LoadRelaxed(shared + i);
}

inline void StoreWords(uint64_t* shared, const uint64_t* from, size_t word_count) {
  for (size_t i = 0; i < word_count; i++) StoreRelaxed(shared + i, from[i]);
}

using WordPair [[gnu::vector_size(16), gnu::may_alias]] = uint64_t;

// Compares two words at a time; both arrays are aligned for that. There are no vector atomics, so
// the loads are volatile, and as with any payload the count vouches for what they saw.
template <size_t kWordCount>
[[gnu::always_inline]] inline bool SameWords(const uint64_t* shared, const uint64_t* copy) {
  WordPair difference = {};
#pragma GCC unroll 8
  for (size_t i = 0; i + 1 < kWordCount; i += 2) {
    difference |= *reinterpret_cast<const volatile WordPair*>(shared + i) ^
                  *reinterpret_cast<const WordPair*>(copy + i);
  }
  constexpr size_t kLast = kWordCount - 1;
  return (difference[0] | difference[1]) == 0 &&
         (kWordCount % 2 == 0 || LoadRelaxed(shared + kLast) == copy[kLast]);
}

// A view of a count that lives in shared memory. The caller sees to it that writers take turns.
template <typename Count>
class SeqCount {
 public:
  explicit SeqCount(Count* count) : count_(count) {}

  static bool IsWriting(Count count) { return (count & 1) != 0; }

  // Starts a read. Never waits: the result may be odd.
  Count ReadBegin() const {
    // Pairs with the release store in WriteEnd or Invalidate: the payload loads see all before it.
    return __atomic_load_n(count_, __ATOMIC_ACQUIRE);
  }

  // Whether a writer has moved the count since ReadBegin returned `begin`.
  bool Moved(Count begin) const {
    // Pairs with the release fence in WriteBegin, WriteBeginAside or Invalidate: if a payload load
    // saw a store made after that fence, the load below sees the count from before it.
    std::atomic_thread_fence(std::memory_order_acquire);
    return LoadRelaxed(count_) != begin;
  }

  // Whether the loads since ReadBegin must be thrown away.
  bool ReadRetry(Count begin) const { return Moved(begin) || IsWriting(begin); }

  // Starts an update. A count that a dead writer left odd stays odd.
  void WriteBegin() {
    StoreRelaxed(count_, static_cast<Count>(LoadRelaxed(count_) | 1));
    // Pairs with the acquire fence in Moved: the odd count is visible before any payload store.
    std::atomic_thread_fence(std::memory_order_release);
  }

  // Publishes the update that WriteBegin started.
  void WriteEnd() {
    // Pairs with the acquire load in ReadBegin: the payload is visible before the even count.
    __atomic_store_n(count_, static_cast<Count>(LoadRelaxed(count_) + 1), __ATOMIC_RELEASE);
  }

  // Fails the reads in progress, without an odd count for new ones to wait out.
  void Invalidate() {
    // Pairs with the acquire load in ReadBegin, as in WriteEnd.
    __atomic_store_n(count_, static_cast<Count>(LoadRelaxed(count_) + 2), __ATOMIC_RELEASE);
    // Pairs with the acquire fence in Moved, as in WriteBegin.
    std::atomic_thread_fence(std::memory_order_release);
  }

  // Starts an update of data that only readers of an older count can still be looking at. Returns
  // the count, which WriteEnd then raises by one.
  Count WriteBeginAside() {
    const Count count = LoadRelaxed(count_);
    // Pairs with the acquire fence in Moved: this count is visible before any payload store.
    std::atomic_thread_fence(std::memory_order_release);
    return count;
  }

 private:
  Count* count_;
};

}  // namespace vmclock
