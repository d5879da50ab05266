// A payload under a seqcount. The caller sees to it that writers take turns.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/shm/seqcount.h"

namespace vmclock {

class SeqLock {
 public:
  SeqLock(uint32_t* count, uint64_t* payload, size_t word_count)
      : count_(count), payload_(payload), word_count_(word_count) {}

  // False if a writer got in the way, in which case `to` holds garbage.
  bool TryRead(uint64_t* to) const {
    const uint32_t begin = count_.ReadBegin();
    if (count_.IsWriting(begin)) return false;
    LoadWords(to, payload_, word_count_);
    return !count_.Moved(begin);
  }

  void Write(const uint64_t* from) {
    count_.WriteBegin();
    StoreWords(payload_, from, word_count_);
    count_.WriteEnd();
  }

 private:
  SeqCount<uint32_t> count_;
  uint64_t* payload_;
  size_t word_count_;
};

}  // namespace vmclock
