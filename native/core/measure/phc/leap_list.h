// The IERS's list of leap seconds, which tzdata ships as leap-seconds.list. A PTP clock announces
// no leap second, so only this list can say that a midnight has none.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "core/codes.h"
#include "core/time/possible_leap.h"

namespace vmclock::phc {

// Pure. Times are POSIX. The default is a list that knows nothing.
class LeapList {
 public:
  // Empty unless the text has an expiry, and lists its leap seconds in order up to at least 2017.
  static std::optional<LeapList> Parse(std::string_view text);

  // The first leap second, listed or not ruled out, that is not over at `utc_ns`.
  PossibleLeap NextLeap(int64_t utc_ns) const;

  // The first midnight that the list does not speak for, and that is not over at `utc_ns`. Every
  // leap second so far has ended 30 June or 31 December, so only those count.
  int64_t NextUnknownMidnightNs(int64_t utc_ns) const;

  // Takes the time of a clock that agreed with UTC in 2017 and has ignored leap seconds since.
  int64_t ToUtcNs(int64_t leapless_ns) const;

 private:
  struct Leap {
    int64_t midnight_ns;
    bool inserts;
  };

  std::vector<Leap> since_2017_;
  int64_t expiry_ns_ = 0;
};

VMCLOCK_CODES(LeapWarning, kNone, kLeapListed, kListExpires, kListUnusable, kOffsetOutdated)

// The list in a file, which is read again whenever it changes.
class LeapFile {
 public:
  // `is_named` says that the user chose the file, and should hear at once if it cannot be used.
  LeapFile(std::string path, bool is_named) : path_(std::move(path)), is_named_(is_named) {}

  // If the file is gone or damaged, the last good list stays, since what it said is still true.
  void Refresh();

  const LeapList& list() const { return list_; }

  // Why the bound will be wider at a midnight that is less than 30 days after `utc_ns`, if it will.
  LeapWarning WarningAt(int64_t utc_ns) const;

 private:
  using Version = std::tuple<uint64_t, int64_t, int64_t, int64_t>;  // inode, size, time of change

  const std::string path_;
  const bool is_named_;
  std::optional<Version> version_;
  LeapList list_;
  bool is_usable_ = false;
};

}  // namespace vmclock::phc
