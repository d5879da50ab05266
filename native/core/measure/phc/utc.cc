#include "core/measure/phc/utc.h"

#include <cstdlib>

#include "core/time/calendar.h"

namespace vmclock::phc {
namespace {

constexpr int64_t kTaiAheadSec = 37;
constexpr int64_t kGpsAheadSec = 18;
constexpr int64_t kAboutSec = 3;

// How near to a whole number of seconds a difference has to be, to be put down to the offset.
constexpr int64_t kWholeWithinNs = 100 * kNsPerMs;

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

LeapDoubt PossibleLeapAfter(int64_t utc_ns) {
  Int128 midnight_sec = utc_ns / kNsPerSec - 1;
  do {
    midnight_sec = MonthOf(midnight_sec).end_sec;
  } while (!StartsHalfYear(midnight_sec));
  return {static_cast<int64_t>(midnight_sec) * kNsPerSec, true, true};
}

Problem OffsetCheck::Check(int64_t utc_ns, int64_t system_ns) {
  const int64_t ahead_ns = utc_ns - system_ns;
  const int64_t apart_sec = (std::abs(ahead_ns) + kNsPerSec / 2) / kNsPerSec;
  // TAI taken for UTC, or the reverse; or the offset applied with the wrong sign.
  bool wrong = std::abs(apart_sec - kTaiAheadSec) <= kAboutSec ||
               std::abs(apart_sec - 2 * kTaiAheadSec) <= kAboutSec;

  // An offset that is a leap second out, or that belongs to another timescale. This counts only
  // while the offset is unproven: at first, and when a leap second may have outdated it. At other
  // times a pause or a migration is the likelier cause.
  const int64_t ahead_sec = ahead_ns < 0 ? -apart_sec : apart_sec;
  const bool unproven = !passed_ || (offset_.sec != 0 && utc_ns >= recheck_from_ns_);
  const bool whole = std::abs(ahead_ns - ahead_sec * kNsPerSec) <= kWholeWithinNs;
  if (offset_.is_stated && unproven && whole && apart_sec != 0) {
    wrong |= apart_sec == 1 || IsTimescalesOffset(offset_.sec + ahead_sec);
  }
  // Against what is known of the device, it takes a system clock that agrees.
  wrong |= offset_.is_unusual && !passed_ && apart_sec != 0;
  if (wrong) return {Trouble::kWrongOffset, ahead_sec};

  passed_ = true;
  recheck_from_ns_ = PossibleLeapAfter(utc_ns - kLeapSettlesNs).midnight_ns;
  return {};
}

}  // namespace vmclock::phc
