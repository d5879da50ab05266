#include "core/measure/phc/leap_list.h"

#include <doctest/doctest.h>

#include <fstream>

#include "core/measure/phc/utc.h"
#include "core/time/calendar.h"
#include "temp_page.h"

namespace vmclock::phc {
namespace {

constexpr int64_t kDayNs = kSecPerDay * kNsPerSec;
constexpr int64_t kJanuary2031Ns = 1'924'992'000 * kNsPerSec;
constexpr int64_t kJuly2031Ns = kJanuary2031Ns + 181 * kDayNs;
constexpr int64_t kJanuary2032Ns = kJanuary2031Ns + 365 * kDayNs;

const std::string kUntilDecember2031 = "#@\t4165171200\n";
const std::string kUpTo2017 = "3644697600  36  # 1 Jul 2015\n3692217600  37  # 1 Jan 2017\n";
const std::string kJuly2031 = "4149619200\t";

int64_t NextMidnightNs(const LeapList& list) {
  return list.NextLeap(kJanuary2031Ns - kDayNs).midnight_ns;
}

TEST_CASE("a leap list rules out each midnight before its expiry") {
  CHECK(NextMidnightNs({}) == kJanuary2031Ns);
  CHECK(NextMidnightNs(*LeapList::Parse(kUntilDecember2031 + kUpTo2017)) == kJanuary2032Ns);
  CHECK(NextMidnightNs(*LeapList::Parse("#@ 4149619200\n" + kUpTo2017)) == kJuly2031Ns);

  const auto saved_on_windows =
      LeapList::Parse("\xEF\xBB\xBF#$ 4134326400\r\n#@ 4165171200\r\n\r\n 3692217600 37\r\n#h 0");
  REQUIRE(saved_on_windows);
  CHECK(NextMidnightNs(*saved_on_windows) == kJanuary2032Ns);
}

TEST_CASE("a damaged leap list is refused") {
  for (const std::string& text : {
           std::string(),
           kUpTo2017,
           "#@ soon\n" + kUpTo2017,
           kUntilDecember2031 + "3644697600 36\n",
           "#$\t4134326400\n" + kUntilDecember2031 + kUpTo2017,
           kUntilDecember2031 + kJuly2031 + "38\n",
           kUntilDecember2031 + kUpTo2017 + "41496",
           kUntilDecember2031 + kUpTo2017 + kJuly2031 + "3",
           kUntilDecember2031 + kUpTo2017 + "4149619201 38\n",
           kUntilDecember2031 + kUpTo2017 + "<html>",
       }) {
    CAPTURE(text);
    CHECK_FALSE(LeapList::Parse(text));
  }
}

TEST_CASE("a clock that ignores leap seconds is turned into UTC by the list") {
  const LeapList inserts = *LeapList::Parse(kUntilDecember2031 + kUpTo2017 + kJuly2031 + "38");
  CHECK(inserts.ToUtcNs(kJuly2031Ns - 1) == kJuly2031Ns - 1);
  CHECK(inserts.ToUtcNs(kJuly2031Ns) == kJuly2031Ns - kNsPerSec);
  CHECK(inserts.NextLeap(kJuly2031Ns + kNsPerSec - 1).midnight_ns == kJuly2031Ns);
  CHECK(inserts.NextLeap(kJuly2031Ns + kNsPerSec).midnight_ns == kJanuary2032Ns);

  const LeapList drops = *LeapList::Parse(kUntilDecember2031 + kUpTo2017 + kJuly2031 + "36");
  CHECK(drops.ToUtcNs(kJuly2031Ns - kNsPerSec - 1) == kJuly2031Ns - kNsPerSec - 1);
  CHECK(drops.ToUtcNs(kJuly2031Ns - kNsPerSec) == kJuly2031Ns);
}

TEST_CASE("each unlisted leap second that the system clock shows adds 1 s to a TAI clock's error") {
  OffsetCheck check({37, /*is_stated=*/true});
  const auto error_sec = [&](int64_t utc_ns, int64_t ahead_sec) {
    REQUIRE_FALSE(check.Check(utc_ns, utc_ns - ahead_sec * kNsPerSec, {}));
    return check.error_ns() / kNsPerSec;
  };
  CHECK(error_sec(kJuly2031Ns - kDayNs, 0) == 0);
  CHECK(error_sec(kJuly2031Ns - 1, 1) == 0);
  CHECK(error_sec(kJuly2031Ns, 1) == 1);
  CHECK(error_sec(kJuly2031Ns + 2 * kDayNs, 1) == 1);
  // With no midnight in question, a larger gap is the system clock's.
  CHECK(error_sec(kJuly2031Ns + 3 * kDayNs, 2) == 1);
  CHECK(error_sec(kJanuary2032Ns, 2) == 2);
  CHECK(error_sec(kJanuary2032Ns + kDayNs, 0) == 0);
}

TEST_CASE("a leap file warns 30 days ahead, and keeps its last good list") {
  const TempPage temp;  // only for its path, which is overwritten
  LeapFile file(temp.path, /*is_named=*/false);
  LeapFile named(temp.path, /*is_named=*/true);
  const auto write = [&](const std::string& text) {
    std::ofstream(temp.path) << text;
    file.Refresh();
    named.Refresh();
  };
  CHECK(file.WarningAt(kJuly2031Ns - 31 * kDayNs) == LeapWarning::kNone);
  CHECK(file.WarningAt(kJuly2031Ns - 29 * kDayNs) == LeapWarning::kListUnusable);

  write(kUntilDecember2031 + kUpTo2017);
  CHECK(named.WarningAt(kJuly2031Ns - kDayNs) == LeapWarning::kNone);
  CHECK(named.WarningAt(kJanuary2032Ns - 29 * kDayNs) == LeapWarning::kListExpires);

  write(kUntilDecember2031 + kUpTo2017 + std::string(64 * 1024, '#'));
  CHECK(NextMidnightNs(file.list()) == kJanuary2032Ns);
  CHECK(file.WarningAt(kJuly2031Ns - kDayNs) == LeapWarning::kNone);
  CHECK(named.WarningAt(kJuly2031Ns - 90 * kDayNs) == LeapWarning::kListUnusable);
}

}  // namespace
}  // namespace vmclock::phc
