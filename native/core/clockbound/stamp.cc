#include "core/clockbound/stamp.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>

#include "core/migration/suspend.h"
#include "core/os_clock.h"
#include "core/shm/file.h"

namespace vmclock {
namespace {

constexpr int kAsleepBits = 12;
constexpr uint32_t kAsleepMask = (1 << kAsleepBits) - 1;
constexpr int kAsleepUnitShift = 24;  // about 17 ms

// The first 20 bits of the kernel's random id for this boot, and never 0 unless that is hidden.
uint32_t BootId() {
  // A failure is not kept, since it may be only a shortage of descriptors.
  static std::atomic<uint32_t> known{0};
  if (const uint32_t id = known.load()) return id;
  char digits[6] = {};
  File file;
  if (file.OpenToRead("/proc/sys/kernel/random/boot_id") || read(file.fd(), digits, 5) != 5)
    return 0;
  return known = std::max(static_cast<uint32_t>(std::strtoul(digits, nullptr, 16)), 1u);
}

uint32_t AsleepUnits() {
  return static_cast<uint32_t>(MeasureTimeAsleep().most_ns >> kAsleepUnitShift) & kAsleepMask;
}

}  // namespace

uint32_t BootStamp() {
  const uint32_t id = BootId();
  return id == 0 ? 0 : id << kAsleepBits | AsleepUnits();
}

bool IsFromAnotherBoot(uint32_t boot_stamp) {
  return boot_stamp != 0 && BootId() != 0 && boot_stamp >> kAsleepBits != BootId();
}

bool HasSleptSince(uint32_t boot_stamp) {
  // Two readings of the same amount may round to neighbouring units.
  return boot_stamp != 0 && ((AsleepUnits() - boot_stamp + 1) & kAsleepMask) > 2;
}

int64_t MonotonicOffsetNs() {
  static const int64_t offset_ns = [] {
    char text[128] = {};
    File file;
    if (file.OpenToRead("/proc/self/timens_offsets") || read(file.fd(), text, sizeof text - 1) < 0)
      return int64_t{0};
    int64_t sec = 0, ns = 0;
    std::sscanf(text, "monotonic %" SCNd64 " %" SCNd64, &sec, &ns);
    return sec * kNsPerSec + ns;
  }();
  return offset_ns;
}

uint32_t BootStampOf(const ClockBoundRecord& record, const ClockBoundLayout& layout) {
  if (layout.version == kLayoutV1.version) return record.v1.boot_stamp;
  return (layout.version == kLayoutV2.version ? record.v2.claim : record.v3.claim).boot_stamp;
}

bool IsStamped(const ClockBoundRecord& record, const ClockBoundLayout& layout) {
  if (BootStampOf(record, layout) != 0) return true;
  if (layout.version == kLayoutV1.version) return record.v1.epoch_stamp != 0;
  return (layout.version == kLayoutV2.version ? record.v2.claim : record.v3.claim).page_stamp != 0;
}

Author AuthorOf(const ClockBoundRecord& record, const ClockBoundLayout& layout) {
  if (record.magic[0] == 0) return Author::kNobody;
  const uint32_t boot_stamp = BootStampOf(record, layout);
  if (boot_stamp == 0 || BootId() == 0) return Author::kUnknown;
  return IsFromAnotherBoot(boot_stamp) ? Author::kUsInAnotherBoot : Author::kUsInThisBoot;
}

}  // namespace vmclock
