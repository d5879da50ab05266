// A record as a SegmentReader last read it whole, and where to see whether it still stands. It has
// no type, so that a clock can keep those of any format side by side with its other hot data.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "core/hints.h"
#include "core/shm/seqcount.h"

namespace vmclock {

// Good only while the reader keeps its mapping. The default stands for no record, and never
// changes.
class SeenRecord {
 public:
  static constexpr size_t kWords = 14;

  SeenRecord() = default;

  // A mapping is whole system pages, so the words behind a shorter record are there to compare too.
  SeenRecord(const uint64_t* shared, const uint64_t* copy, size_t word_count) : shared_(shared) {
    LoadWords(copy_, shared, kWords);
    std::memcpy(copy_, copy, word_count * sizeof *copy);
  }

  const uint64_t* shared() const { return shared_; }

  // Whether the record stood until after what the caller has just read. The copy has the even count
  // that it was read under, so this is the end of that read section once more. Every word is
  // compared, because a rewritten file or a restored VM can come back with the same count.
  [[gnu::always_inline]] bool unchanged() const {
    if (Unlikely(shared_ == nullptr)) return true;
    // Pairs with the release fence in SeqCount::WriteBegin, as that in SeqCount::Moved does.
    std::atomic_thread_fence(std::memory_order_acquire);
    return SameWords<kWords>(shared_, copy_);
  }

 private:
  const uint64_t* shared_ = nullptr;
  alignas(WordPair) uint64_t copy_[kWords] = {};
};

}  // namespace vmclock
