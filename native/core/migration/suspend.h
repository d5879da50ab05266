// Notices when the machine has been suspended, which changes no marker. The boot clock counts the
// time asleep and the monotonic clock does not.
#pragma once

#include <cstdint>

namespace vmclock {

// How long the machine has been suspended in this boot. It is a range, because the two clocks
// cannot be read at one moment.
struct TimeAsleep {
  int64_t least_ns;
  int64_t most_ns;
};

TimeAsleep MeasureTimeAsleep();

// When this process first noticed the latest suspend, on the monotonic clock; or INT64_MIN if there
// has been none since its first call.
int64_t ResumeNoticedNs();

}  // namespace vmclock
