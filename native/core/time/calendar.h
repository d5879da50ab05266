// Month boundaries, which is where leap seconds fall. The C library's calendar takes a lock and
// depends on the time zone files, so it is no use here.
#pragma once

#include <cstdint>

#include "core/time/reading.h"

namespace vmclock {

constexpr int64_t kSecPerDay = 86'400;

// In POSIX seconds. The month holds `start_sec` and ends just before `end_sec`.
struct Month {
  Int128 start_sec;
  Int128 end_sec;
};

Month MonthOf(Int128 posix_sec);

}  // namespace vmclock
