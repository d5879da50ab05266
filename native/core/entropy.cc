#include "core/entropy.h"

#include <sys/random.h>

#if defined(__x86_64__)
#include <cpuid.h>
#else
#include <sys/auxv.h>
#endif

#include "core/time/counter.h"

namespace vmclock {
namespace {

#if defined(__x86_64__)

bool CpuHasRandom() {
  unsigned eax, ebx, ecx, edx;
  return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx & bit_RDRND) != 0;
}

uint64_t TryCpuRandom() {
  uint64_t word;
  asm volatile("rdrand %0" : "=r"(word) : : "cc");
  return word;
}

#else

bool CpuHasRandom() {
  constexpr unsigned long kHwcap2Rng = 1 << 16;  // older headers lack HWCAP2_RNG
  return (getauxval(AT_HWCAP2) & kHwcap2Rng) != 0;
}

uint64_t TryCpuRandom() {
  uint64_t word;
  asm volatile("mrs %0, s3_3_c2_c4_0" : "=r"(word) : : "cc");  // RNDR, by a name that needs no flag
  return word;
}

#endif

// Both instructions give zero when their generator is busy.
uint64_t CpuRandom() {
  constexpr int kTries = 10;
  static const bool present = CpuHasRandom();
  uint64_t word = 0;
  for (int i = 0; present && word == 0 && i < kTries; i++) word = TryCpuRandom();
  return word;
}

}  // namespace

Entropy GatherEntropy() {
  Entropy entropy{};
  for (int i = 0; i < Entropy::kWords; i++) {
    // A word at a time, so that the counter also catches how long each call took.
    if (getrandom(&entropy.kernel[i], sizeof(uint64_t), GRND_NONBLOCK) < 0) entropy.kernel[i] = 0;
    entropy.cpu[i] = CpuRandom();
    entropy.counter[i] = ReadCounter();
  }
  return entropy;
}

}  // namespace vmclock
