#include "core/measure/phc/utc.h"

#include <algorithm>
#include <cstdlib>

#include "core/time/calendar.h"

namespace vmclock::phc {
namespace {

constexpr int64_t kTaiAheadSec = 37;
constexpr int64_t kGpsAheadSec = 18;
constexpr int64_t kAboutSec = 3;

// How near two clocks have to be to a whole number of seconds apart, for that number to count.
constexpr int64_t kWholeWithinNs = 300 * kNsPerMs;

// By then even a system clock that smears has taken the whole of a leap second.
constexpr int64_t kLeapSettlesNs = kSecPerDay * kNsPerSec;

bool FollowsLeapList(int64_t sec) { return sec == kGpsAheadSec || sec == kTaiAheadSec; }

bool IsTimescalesOffset(int64_t sec) { return sec == 0 || FollowsLeapList(sec); }

// When a leap second may next put the offset out of date.
int64_t OutdatedAtNs(int64_t offset_sec, int64_t utc_ns, const LeapList& leaps) {
  if (offset_sec == 0) return INT64_MAX;
  return FollowsLeapList(offset_sec) ? leaps.NextUnknownMidnightNs(utc_ns)
                                     : leaps.NextLeap(utc_ns).midnight_ns;
}

}  // namespace

int64_t Offset::ToUtcNs(int64_t device_ns, const LeapList& leaps) const {
  const int64_t ns = device_ns - sec * kNsPerSec;
  return FollowsLeapList(sec) ? leaps.ToUtcNs(ns) : ns;
}

Problem OffsetCheck::Check(int64_t utc_ns, int64_t system_ns, const LeapList& leaps) {
  const int64_t ahead_ns = utc_ns - system_ns;
  const int64_t ahead_sec = (ahead_ns + (ahead_ns < 0 ? -kNsPerSec : kNsPerSec) / 2) / kNsPerSec;
  const bool whole = std::abs(ahead_ns - ahead_sec * kNsPerSec) <= kWholeWithinNs;
  const Problem wrong = {PhcError::kWrongOffset, ahead_sec};

  // After a leap second that the offset may have missed, one more second between the clocks could
  // be the fault of either. The error then covers both.
  const bool may_have_missed_leap = proven_until_ns_ != kNeverNs && utc_ns >= proven_until_ns_;
  if (whole && std::abs(ahead_sec) <= (may_have_missed_leap ? missed_leaps_ + 1 : 0)) {
    missed_leaps_ = ahead_sec == 0 ? 0 : std::max(missed_leaps_, std::abs(ahead_sec));
    proven_until_ns_ = OutdatedAtNs(offset_.sec, utc_ns - kLeapSettlesNs, leaps);
    return {};
  }
  // TAI taken for UTC, or the reverse. A card may go from one to the other at any time.
  if (std::abs(std::abs(ahead_sec) - kTaiAheadSec) <= kAboutSec) return wrong;

  // Any other gap is the system clock's, as after a migration, if the offset can be relied on.
  if (!offset_.is_stated || utc_ns < proven_until_ns_) return {};
  const bool fits_a_mistake =
      std::abs(ahead_sec) == 1 || IsTimescalesOffset(offset_.sec + ahead_sec);
  const bool wrong_sign = offset_.sec < 0 && std::abs(ahead_sec + 2 * offset_.sec) <= kAboutSec;
  return offset_.is_unusual || wrong_sign || (whole && fits_a_mistake) ? wrong : Problem{};
}

}  // namespace vmclock::phc
