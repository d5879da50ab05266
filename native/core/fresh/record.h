// The memory through which a caller gets a time that was measured after its call. It is the
// contents of the side file of `serve` (docs/formats.md), and a sampler has one of its own.
//
// Measurements come in numbered rounds. The writer raises `begun` before it sends any request of a
// round. So a caller that reads `begun` as N knows that every round above N is sent after its call,
// and that such a round's answer is not before the true time of the call. No clock of this host has
// a part in that argument.
#pragma once

#include <cstdint>

#include "core/codes.h"
#include "core/shm/mapping.h"

namespace vmclock {

// Whether a source gives fresh timestamps, or why not. lib/clock/sources/fresh.ts has the messages.
VMCLOCK_CODES(FreshSupport,
              // The side file stores these by number, so their order is fixed.
              kStarting,  // not known yet, so a caller waits
              kMeasured, kPublicServers,
              kDevice,  // a PTP clock that may stand still with the VM
              kNoInotify,
              kOwnHost,  // measured, but by a server that may be paused with the VM
              // These are never stored.
              kUnknownCause,  // the side file has a number that is not above
              kBuiltIn,       // a plain reading is fresh already
              kSystemClock, kOtherDaemon, kFileUnreadable)

constexpr uint64_t kFreshMagic = 0x0a68736572666d76;  // "vmfresh\n"
constexpr uint32_t kFreshVersion = 1;
constexpr char kFreshFileName[] = "vmclock-fresh";

struct FreshRecord {
  uint64_t magic = kFreshMagic;
  uint32_t version = kFreshVersion;
  uint32_t support = 0;  // a FreshSupport
  uint64_t begun = 0;
  uint64_t answered = 0;  // readers sleep on its low half, as a futex
  int64_t latest_ns = 0;  // the answer of that round, or of a later one

  // Of the segments, as `serve` last wrote them. They show when another daemon has taken over.
  uint16_t v3_generation = 0;
  uint16_t v2_generation = 0;

  uint32_t reserved[3] = {};
  uint64_t end_mark = kEndMark;
};
static_assert(sizeof(FreshRecord) == 64);

// `latest_ns` is not before the true time at which `round`, or any earlier round, began.
struct FreshAnswer {
  uint64_t round = 0;
  int64_t latest_ns = 0;
};

}  // namespace vmclock
