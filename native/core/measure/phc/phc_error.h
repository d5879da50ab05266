// Why a PTP clock gave no sample.
#pragma once

#include <cstdint>

#include "core/codes.h"

namespace vmclock::phc {

// The comments say what `Problem::found` holds.
VMCLOCK_CODES(PhcError, kNone,
              kCannotOpen,  // errno
              kOtherDevice,
              kCannotRead,  // errno
              kUnreliable, kBusy, kStale,
              kNoErrorBound,  // errno
              kZeroError, kInterrupted, kNotAdvancing, kNotSet,
              kWrongOffset,  // whole seconds ahead of the system clock
              kPageUnbounded,
              kPageDisagrees,  // whole seconds ahead of its page's UTC
              kLeapSecond)

struct [[nodiscard]] Problem {
  PhcError error = PhcError::kNone;
  int64_t found = 0;

  explicit operator bool() const { return error != PhcError::kNone; }
};

}  // namespace vmclock::phc
