// The CPU's counter, read so that it cannot drift out of a seqcount's read section.
#pragma once

#include <cstdint>

#include "core/page/vmclock_abi.h"

namespace vmclock {

#if defined(__x86_64__)

constexpr uint8_t kCpuCounterId = kCounterX86Tsc;

inline uint64_t ReadCounter() {
  uint32_t low, high;
  // The lfence holds rdtsc back until the load in SeqCount::ReadBegin is done. Nothing is needed
  // after it: a VM stops only between retired instructions, so no later load outlives a migration.
  asm volatile("lfence\n\trdtsc" : "=a"(low), "=d"(high) : : "memory");
  return uint64_t{high} << 32 | low;
}

#elif defined(__aarch64__)

constexpr uint8_t kCpuCounterId = kCounterArmVirtual;

inline uint64_t ReadCounter() {
  uint64_t counter, address;
  // The isb holds the counter read back until the load in SeqCount::ReadBegin is done. Barriers
  // order only memory accesses, so a load whose address depends on the counter follows it, and the
  // acquire fence in SeqCount::Moved keeps the count's second load behind that one.
  asm volatile(
      "isb\n\t"
      "mrs %0, cntvct_el0\n\t"
      "eor %1, %0, %0\n\t"
      "add %1, sp, %1\n\t"
      "ldr xzr, [%1]"
      : "=r"(counter), "=r"(address)
      :
      : "memory");
  return counter;
}

#else
#error "vmclock supports x86-64 and arm64 only"
#endif

}  // namespace vmclock
