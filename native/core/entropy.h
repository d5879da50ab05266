// What tells two clones of one snapshot apart. No part is enough alone: the kernel's generator is
// in the snapshot unless the VM has a generation ID device, and not every CPU has one of its own.
#pragma once

#include <cstdint>

namespace vmclock {

// Raw material for a hash. A part that is not to be had stays zero.
struct Entropy {
  static constexpr int kWords = 4;
  uint64_t kernel[kWords];
  uint64_t cpu[kWords];
  uint64_t counter[kWords];
};

Entropy GatherEntropy();

}  // namespace vmclock
