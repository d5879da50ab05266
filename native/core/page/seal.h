// A file cut inside its first page raises no fault: the lost bytes just read as zeros. So our
// writer ends each page that it creates with a seal, which is a checksum of the body and then a
// fixed mark. While the seal holds, nothing is lost; only without it need anyone ask the kernel for
// the size.
#pragma once

#include <cstdint>

#include "core/page/vmclock_abi.h"
#include "core/shm/mapping.h"
#include "core/shm/seqcount.h"

namespace vmclock {

constexpr size_t kEndMarkOffset = kPageBytes - sizeof(uint64_t);
constexpr size_t kChecksumOffset = kEndMarkOffset - sizeof(uint64_t);

struct PageSeal {
  static bool HasEndMark(const Mapping& mapping) {
    return LoadRelaxed(mapping.At<uint64_t>(kEndMarkOffset)) == kEndMark;
  }

  // The mark alone would miss the instant when the kernel has zeroed part of the body but not yet
  // the end of the page. An all-zero body sums to zero.
  static uint64_t Checksum(const uint64_t* page_words) {
    uint64_t sum = 0;
    for (size_t i = kBodyOffset / sizeof(uint64_t); i < sizeof(Page) / sizeof(uint64_t); i++) {
      sum = ((sum << 29 | sum >> 35) ^ page_words[i]) * 0x9e3779b97f4a7c15;
    }
    return sum;
  }

  // Call inside the read section in which `page_words` were loaded.
  static bool Holds(const Mapping& mapping, const uint64_t* page_words) {
    return HasEndMark(mapping) &&
           LoadRelaxed(mapping.At<uint64_t>(kChecksumOffset)) == Checksum(page_words);
  }
};

}  // namespace vmclock
