// A file cut inside its first page raises no fault: the lost bytes just read as zeros. So our
// writer ends each page that it creates with a mark. While the mark is there the file is whole, and
// only for a file without it need anyone ask the kernel for its size.
#pragma once

#include <cstdint>

#include "core/mapping.h"
#include "core/seqcount.h"
#include "core/vmclock_abi.h"

namespace vmclock {

constexpr uint64_t kEndMark = 0x0a6b636f6c636d76;  // "vmclock\n"
constexpr size_t kEndMarkOffset = kPageBytes - sizeof(kEndMark);

inline bool HasEndMark(const Mapping& mapping) {
  return LoadRelaxed(mapping.At<uint64_t>(kEndMarkOffset)) == kEndMark;
}

}  // namespace vmclock
