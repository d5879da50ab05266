// Notices when the machine has been suspended, which changes no marker. The boot clock counts the
// time asleep and the monotonic clock does not.
#pragma once

#include <cstdint>

namespace vmclock {

// When this process first noticed the latest suspend, on the monotonic clock; or INT64_MIN if there
// has been none since its first call.
int64_t ResumeNoticedNs();

}  // namespace vmclock
