#pragma once

#include <cstdint>

#include "core/page/seal.h"
#include "core/page/vmclock_abi.h"
#include "core/shm/segment_reader.h"

namespace vmclock {

using PageReader = SegmentReader<Page, PageSeal>;

// One life of the VM: from a boot, a migration or a restore until the next.
struct Epoch {
  uint64_t marker = 0;
  uint64_t generation = 0;

  bool operator==(const Epoch& other) const {
    return marker == other.marker && generation == other.generation;
  }
  bool operator!=(const Epoch& other) const { return !(*this == other); }
};

inline Epoch EpochOf(const PageReader& reader) {
  const Page page = reader.record();
  return {page.disruption_marker,
          HasGeneration(page, reader.file_bytes()) ? page.vm_generation_counter : 0};
}

}  // namespace vmclock
