// What `serve` leaves in a record's padding, where AWS's daemon leaves zeros: the things that the
// record rests on and that no layout has a field for. docs/formats.md has the bits.
#pragma once

#include <cstdint>

#include "core/clockbound/abi.h"

namespace vmclock {

// This boot, and how long the machine has been suspended in it. Zero if a sandbox hides the boot
// id.
uint32_t BootStamp();

// Both are false for a record with no stamp.
bool IsFromAnotherBoot(uint32_t boot_stamp);
bool HasSleptSince(uint32_t boot_stamp);

// How far this process's time namespace has moved the monotonic clock, by which v2 is dated.
int64_t MonotonicOffsetNs();

// That the writer watches the page, and the end of its generation counter.
constexpr uint8_t kPageStampGenerationMask = 0x7f;
constexpr uint8_t PageStamp(uint64_t generation) {
  return 0x80 | (generation & kPageStampGenerationMask);
}

// For v1, which has room for neither a marker nor a page stamp. Only the next `serve` reads it.
constexpr uint32_t EpochStamp(uint64_t marker, uint8_t page_stamp) {
  return uint32_t{page_stamp} << 24 | (marker & 0xffffff);
}

// `serve` writes a period error of 0, which every shift leaves at 0, and v2 has padding where that
// shift is. So this value of the shift tells our readers that the source has missed its polls, and
// changes nothing for other clients.
constexpr uint8_t kStoppedMeasuringShift = 1;

inline bool SaysStoppedMeasuring(const ClockBoundRecord& record) {
  return record.claim().period_error_shift == kStoppedMeasuringShift &&
         (record.is_v2() || record.v3.period_error == 0);
}

uint32_t BootStampOf(const ClockBoundRecord& record, const ClockBoundLayout& layout);

// Whether a `serve` wrote it, in any boot.
bool IsStamped(const ClockBoundRecord& record, const ClockBoundLayout& layout);

enum class Author { kNobody, kUsInThisBoot, kUsInAnotherBoot, kUnknown };

Author AuthorOf(const ClockBoundRecord& record, const ClockBoundLayout& layout);

}  // namespace vmclock
