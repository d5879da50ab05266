// Two copies of a payload, of which the count's low bit picks the one to read.
//
// A write fills the other copy and then raises the count, so wherever the writer stops or dies, the
// copy that readers are sent to is whole. The caller sees to it that writers take turns.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/shm/seqcount.h"

namespace vmclock {

class Latch {
 public:
  // The second copy follows the first.
  Latch(uint32_t* count, uint64_t* copies, size_t word_count)
      : count_(count), copies_(copies), word_count_(word_count) {}

  // False if a write was completed meanwhile, in which case `to` holds garbage.
  bool TryRead(uint64_t* to) const {
    const uint32_t begin = count_.ReadBegin();
    LoadWords(to, CopyFor(begin), word_count_);
    return !count_.Moved(begin);
  }

  void Write(const uint64_t* from) {
    StoreWords(CopyFor(count_.WriteBeginAside() + 1), from, word_count_);
    count_.WriteEnd();
  }

 private:
  uint64_t* CopyFor(uint32_t count) const { return copies_ + (count & 1) * word_count_; }

  SeqCount<uint32_t> count_;
  uint64_t* copies_;
  size_t word_count_;
};

}  // namespace vmclock
