// The ClockBound daemon's segments, as docs/protocol.md in aws/clock-bound defines them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "core/error.h"

namespace vmclock {

constexpr uint32_t kClockBoundMagic[2] = {0x414d5a4e, 0x43420200};

constexpr int32_t kClockBoundUnknown = 0;
constexpr int32_t kClockBoundSynchronized = 1;
constexpr int32_t kClockBoundFreeRunning = 2;
constexpr int32_t kClockBoundDisrupted = 3;

// AWS's daemon says free-running after this long with no sample, and its v3 client says so of a
// record this old.
constexpr int64_t kClockBoundFreeRunningAfterSec = 60;

struct ClockBoundTimestamp {
  int64_t sec;
  int64_t ns;
};

// The run of fields that versions 2 and 3 both have, at different offsets.
struct ClockBoundClaim {
  int64_t bound_ns;
  uint64_t disruption_marker;
  uint32_t max_drift_ppb;
  int32_t status;
  uint8_t disruption_support;
  uint8_t period_shift;        // v3 only
  uint8_t period_error_shift;  // v3 only, but see kStoppedMeasuringShift in stamp.h
  uint8_t page_stamp;          // these two are padding to AWS: see stamp.h
  uint32_t boot_stamp;
};

// Written for the clients that need it, and never read. It has no `kClockBoundDisrupted`.
struct ClockBoundV1 {
  ClockBoundTimestamp as_of;  // on CLOCK_MONOTONIC_COARSE
  ClockBoundTimestamp void_after;
  int64_t bound_ns;
  uint32_t max_drift_ppb;
  uint32_t epoch_stamp;  // AWS reserves this, and has padding for the boot stamp: see stamp.h
  int32_t status;
  uint32_t boot_stamp;
};

struct ClockBoundV2 {
  ClockBoundTimestamp as_of;  // on CLOCK_MONOTONIC_COARSE
  ClockBoundTimestamp void_after;
  ClockBoundClaim claim;
};

struct ClockBoundV3 {
  uint64_t as_of_counter;
  ClockBoundTimestamp as_of;  // UTC
  ClockBoundTimestamp void_after;
  uint64_t period;        // in 2^-(64 + period_shift) s
  uint64_t period_error;  // a ratio, or once seconds, in 2^-(64 + period_error_shift)
  ClockBoundClaim claim;
};

struct ClockBoundRecord {
  uint32_t magic[2];
  uint32_t size;
  uint16_t version;
  uint16_t seq_count;  // the protocol's "generation"; 0 until the first write
  union {
    ClockBoundV3 v3;  // the longest comes first, so that `= {}` clears them all
    ClockBoundV2 v2;
    ClockBoundV1 v1;
  };

  bool is_v2() const { return version == 2; }
  const ClockBoundClaim& claim() const { return is_v2() ? v2.claim : v3.claim; }
};

constexpr size_t kClockBoundV2Bytes = offsetof(ClockBoundRecord, v2) + sizeof(ClockBoundV2);
static_assert(kClockBoundV2Bytes == 80 && sizeof(ClockBoundRecord) == 104);

// What tells one layout's file from another's.
struct ClockBoundLayout {
  uint16_t version;
  uint32_t size_bytes;
  const char* file_name;
};

constexpr ClockBoundLayout kLayoutV1 = {1, offsetof(ClockBoundRecord, v1) + sizeof(ClockBoundV1),
                                        "shm"};
constexpr ClockBoundLayout kLayoutV2 = {2, kClockBoundV2Bytes, "shm0"};
constexpr ClockBoundLayout kLayoutV3 = {0x0303, sizeof(ClockBoundRecord), "shm1"};
static_assert(kLayoutV1.size_bytes == 72);

// Whether `record`, from a file of `file_bytes`, is one that we can read.
inline Error CheckHeader(const ClockBoundRecord& record, uint64_t file_bytes) {
  if (file_bytes < kClockBoundV2Bytes) return ShortFileError(file_bytes);
  if (record.magic[0] == 0 && record.version == 0) return {Fault::kNotInitialized};
  for (int i : {0, 1}) {
    if (record.magic[i] != kClockBoundMagic[i]) return {Fault::kWrongMagic, record.magic[i]};
  }
  if (record.version == 0 || record.seq_count == 0) return {Fault::kNotInitialized};

  // From v3 on, the high byte is the oldest layout that the segment is compatible with.
  const bool reads_as_v3 = record.version >> 8 <= 3 && (record.version & 0xff) >= 3;
  if (!record.is_v2() && !reads_as_v3) return {Fault::kWrongVersion, record.version};

  const size_t needed_bytes = record.is_v2() ? kClockBoundV2Bytes : sizeof record;
  if (file_bytes < needed_bytes) return ShortFileError(file_bytes);
  if (record.size < needed_bytes) return {Fault::kSizeFieldTooSmall, record.size};
  return {};
}

}  // namespace vmclock
