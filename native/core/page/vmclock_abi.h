// The VMClock page, as Linux's include/uapi/linux/vmclock-abi.h defines it.
// lib/page/abi.ts is the TypeScript counterpart.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/error.h"

namespace vmclock {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the page is little-endian");

constexpr uint32_t kPageMagic = 0x4b4c4356;  // "VCLK"
constexpr uint16_t kPageVersion = 1;
constexpr uint32_t kPageBytes = 4096;

constexpr uint8_t kCounterArmVirtual = 0;
constexpr uint8_t kCounterX86Tsc = 1;

constexpr uint8_t kTimeUtc = 0;
constexpr uint8_t kTimeTai = 1;
constexpr uint8_t kTimeMonotonic = 2;

constexpr uint64_t kFlagTaiOffsetValid = 1 << 0;
constexpr uint64_t kFlagPeriodMaxerrorValid = 1 << 4;
constexpr uint64_t kFlagTimeMaxerrorValid = 1 << 6;
constexpr uint64_t kFlagGenerationPresent = 1 << 8;

constexpr uint8_t kPageSynchronized = 2;
constexpr uint8_t kPageFreeRunning = 3;
constexpr uint8_t kPageUnreliable = 4;

constexpr uint8_t kSmearNoonLinear = 1;
constexpr uint8_t kSmearUtcSls = 2;

constexpr uint8_t kLeapPrePositive = 1;
constexpr uint8_t kLeapPreNegative = 2;
constexpr uint8_t kLeapDuring = 3;
constexpr uint8_t kLeapPostPositive = 4;
constexpr uint8_t kLeapPostNegative = 5;

struct Page {
  uint32_t magic;
  uint32_t size;
  uint16_t version;
  uint8_t counter_id;
  uint8_t time_type;
  uint32_t seq_count;

  uint64_t disruption_marker;
  uint64_t flags;
  uint8_t padding[2];
  uint8_t clock_status;
  uint8_t leap_second_smearing_hint;
  int16_t tai_offset_sec;
  uint8_t leap_indicator;
  uint8_t counter_period_shift;
  uint64_t counter_value;
  uint64_t counter_period_frac_sec;
  uint64_t counter_period_esterror_rate_frac_sec;
  uint64_t counter_period_maxerror_rate_frac_sec;
  uint64_t time_sec;
  uint64_t time_frac_sec;
  uint64_t time_esterror_nanosec;
  uint64_t time_maxerror_nanosec;
  uint64_t vm_generation_counter;  // a later addition, which a page need not have
};

constexpr size_t kBodyOffset = offsetof(Page, disruption_marker);
constexpr size_t kSmallestPageBytes = offsetof(Page, vm_generation_counter);
static_assert(kBodyOffset == 0x10 && kSmallestPageBytes == 0x68 && sizeof(Page) == 0x70);

// Whether `page`, from a file of `file_bytes`, is one that we can read.
inline Error CheckHeader(const Page& page, uint64_t file_bytes) {
  if (file_bytes < kSmallestPageBytes) return ShortFileError(file_bytes);
  if (page.magic != kPageMagic && page.magic != 0) return {Fault::kWrongMagic, page.magic};
  if (page.version == 0) return {Fault::kNotInitialized};
  if (page.magic == 0) return {Fault::kWrongMagic, page.magic};
  if (page.version != kPageVersion) return {Fault::kWrongVersion, page.version};
  if (page.size < kSmallestPageBytes) return {Fault::kSizeFieldTooSmall, page.size};
  return {};
}

inline bool HasRoomForGeneration(const Page& page, uint64_t file_bytes) {
  return page.size >= sizeof(Page) && file_bytes >= sizeof(Page);
}

inline bool HasGeneration(const Page& page, uint64_t file_bytes) {
  return (page.flags & kFlagGenerationPresent) != 0 && HasRoomForGeneration(page, file_bytes);
}

}  // namespace vmclock
