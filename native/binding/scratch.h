// The memory through which hot calls trade values with JavaScript. Making a value with Node-API
// costs several times more than the work itself, so native code stores plain numbers here and
// JavaScript builds the result. lib/addon/scratch.ts mirrors the layout.
#pragma once

#include <cstdint>

#include "core/page/vmclock_abi.h"
#include "core/time/reading.h"

namespace vmclock {

struct Scratch {
  Page page;
  uint32_t page_has_generation;  // from a writer: whether the page has room for one
  uint32_t outcome;              // an Outcome
  uint64_t counter;
  Reading reading;
  uint32_t slot;   // which object a hot call is for
  uint32_t count;  // to and from a SeqCount; from a clock, its incarnation
  uint32_t
      review_due;  // a clock has given no reading, because its choice of source is to be reviewed
};

// Keep in step with `OUTCOME` in lib/addon/scratch.ts.
enum Outcome : uint32_t { kUnchanged, kDone, kFailed };

inline Outcome OutcomeOf(bool done) { return done ? kDone : kFailed; }

static_assert(offsetof(Scratch, page_has_generation) == 112 && offsetof(Scratch, counter) == 120);
static_assert(offsetof(Scratch, reading.status) == 152 && sizeof(Scratch) == 176);

}  // namespace vmclock
