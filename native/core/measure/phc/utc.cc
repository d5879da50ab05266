#include "core/measure/phc/utc.h"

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

// Whether it is 1 January or 1 July. No month starts far from a whole number of mean months.
bool StartsHalfYear(Int128 month_start_sec) {
  constexpr int64_t kSecPerMeanMonth = 2'629'746;
  return (month_start_sec + kSecPerMeanMonth / 2) / kSecPerMeanMonth % 6 == 0;
}

bool IsTimescalesOffset(int64_t sec) {
  return sec == 0 || sec == kGpsAheadSec || sec == kTaiAheadSec;
}

}  // namespace

PossibleLeap PossibleLeapAfter(int64_t utc_ns) {
  Int128 midnight_sec = utc_ns / kNsPerSec - 1;
  do {
    midnight_sec = MonthOf(midnight_sec).end_sec;
  } while (!StartsHalfYear(midnight_sec));
  return {static_cast<int64_t>(midnight_sec) * kNsPerSec, true, true};
}

Problem OffsetCheck::Check(int64_t utc_ns, int64_t system_ns) {
  const int64_t ahead_ns = utc_ns - system_ns;
  const int64_t ahead_sec = (ahead_ns + (ahead_ns < 0 ? -kNsPerSec : kNsPerSec) / 2) / kNsPerSec;
  const bool whole = std::abs(ahead_ns - ahead_sec * kNsPerSec) <= kWholeWithinNs;
  const Problem wrong = {PhcError::kWrongOffset, ahead_sec};

  if (whole && ahead_sec == 0) {
    // A leap second outdates every offset but UTC's own.
    proven_until_ns_ =
        offset_.sec == 0 ? INT64_MAX : PossibleLeapAfter(utc_ns - kLeapSettlesNs).midnight_ns;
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
