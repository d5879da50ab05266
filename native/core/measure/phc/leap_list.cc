#include "core/measure/phc/leap_list.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "core/shm/file.h"
#include "core/time/calendar.h"

namespace vmclock::phc {
namespace {

constexpr int64_t kSecFrom1900To1970 = 2'208'988'800;
constexpr int64_t kStartOf2017Sec = 1'483'228'800;
constexpr int64_t kStartOf2200Sec = 7'258'118'400;  // later times are near the end of 64-bit ns

constexpr int64_t kWarnAheadNs = 30 * kSecPerDay * kNsPerSec;

// The published file has about 5,000 bytes, and NIST's edition 11,000.
constexpr size_t kLargestFileBytes = 64 * 1024;

// Removes `prefix` from the start of `text`, if it is there.
bool Take(std::string_view* text, std::string_view prefix) {
  if (text->substr(0, prefix.size()) != prefix) return false;
  text->remove_prefix(prefix.size());
  return true;
}

void SkipBlanks(std::string_view* text) {
  text->remove_prefix(std::min(text->find_first_not_of(" \t\r"), text->size()));
}

// Zero if there is no number, which is a valid value nowhere in the list.
int64_t TakeNumber(std::string_view* text) {
  SkipBlanks(text);
  int64_t number = 0;
  const char* end = std::from_chars(text->data(), text->data() + text->size(), number).ptr;
  text->remove_prefix(end - text->data());
  return std::clamp<int64_t>(number, 0, kStartOf2200Sec + kSecFrom1900To1970);
}

int64_t TakePosixSec(std::string_view* text) { return TakeNumber(text) - kSecFrom1900To1970; }

// Whether it is 1 January or 1 July. No month starts far from a whole number of mean months.
bool StartsHalfYear(Int128 month_start_sec) {
  constexpr int64_t kSecPerMeanMonth = 2'629'746;
  return (month_start_sec + kSecPerMeanMonth / 2) / kSecPerMeanMonth % 6 == 0;
}

}  // namespace

std::optional<LeapList> LeapList::Parse(std::string_view text) {
  LeapList list;
  int64_t last_sec = 0;
  int64_t last_tai_ahead_sec = 0;
  bool awaits_hash = false;
  Take(&text, "\xEF\xBB\xBF");  // a byte-order mark
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    SkipBlanks(&line);
    if (Take(&line, "#@")) {
      list.expiry_ns_ = TakePosixSec(&line) * kNsPerSec;
    } else if (Take(&line, "#$")) {
      awaits_hash = true;
    } else if (Take(&line, "#h")) {
      awaits_hash = false;
    } else if (!line.empty() && line[0] != '#') {
      const int64_t sec = TakePosixSec(&line);
      const int64_t tai_ahead_sec = TakeNumber(&line);
      if (sec <= last_sec || MonthOf(sec).start_sec != sec) return std::nullopt;
      if (sec > kStartOf2017Sec) {
        const int64_t step_sec = tai_ahead_sec - last_tai_ahead_sec;
        if (last_sec < kStartOf2017Sec || std::abs(step_sec) != 1) return std::nullopt;
        list.since_2017_.push_back({sec * kNsPerSec, step_sec > 0});
      }
      last_sec = sec;
      last_tai_ahead_sec = tai_ahead_sec;
    }
  }
  // A published list has its date (#$) and its expiry first and its hash (#h) last, so a copy that
  // was cut short could otherwise rule out a leap second that it has lost.
  if (awaits_hash || list.expiry_ns_ <= 0 || last_sec < kStartOf2017Sec) return std::nullopt;
  return list;
}

PossibleLeap LeapList::NextLeap(int64_t utc_ns) const {
  const int64_t unknown_ns = NextUnknownMidnightNs(utc_ns);
  for (const auto& [midnight_ns, inserts] : since_2017_) {
    const PossibleLeap leap = {midnight_ns, inserts, !inserts, /*supersedes=*/true};
    if (!leap.IsOverAt(utc_ns) && midnight_ns <= unknown_ns) return leap;
  }
  return {unknown_ns, true, true, /*supersedes=*/true};
}

int64_t LeapList::NextUnknownMidnightNs(int64_t utc_ns) const {
  Int128 midnight_sec = std::max(utc_ns, expiry_ns_) / kNsPerSec - 1;
  do {
    midnight_sec = MonthOf(midnight_sec).end_sec;
  } while (!StartsHalfYear(midnight_sec));
  return static_cast<int64_t>(midnight_sec) * kNsPerSec;
}

int64_t LeapList::ToUtcNs(int64_t leapless_ns) const {
  int64_t utc_ns = leapless_ns;
  for (const auto& [midnight_ns, inserts] : since_2017_) {
    // As in Linux, 23:59:59 happens twice or not at all.
    if (inserts && utc_ns >= midnight_ns) utc_ns -= kNsPerSec;
    if (!inserts && utc_ns >= midnight_ns - kNsPerSec) utc_ns += kNsPerSec;
  }
  return utc_ns;
}

void LeapFile::Refresh() {
  // Look first, because merely opening a device has effects.
  struct stat found = {};
  const bool is_file = stat(path_.c_str(), &found) == 0 && S_ISREG(found.st_mode);
  const Version version = {found.st_ino, found.st_size, found.st_ctim.tv_sec,
                           found.st_ctim.tv_nsec};
  if (version == version_) return;

  version_.reset();
  is_usable_ = false;
  File file;
  if (!is_file || file.OpenToRead(path_)) return;
  std::string text(kLargestFileBytes + 1, '\0');
  const ssize_t length = pread(file.fd(), text.data(), text.size(), 0);
  if (length < 0) return;
  text.resize(length);

  version_ = version;
  const auto list = text.size() > kLargestFileBytes ? std::nullopt : LeapList::Parse(text);
  is_usable_ = list.has_value();
  if (list) list_ = *list;
}

LeapWarning LeapFile::WarningAt(int64_t utc_ns) const {
  const PossibleLeap leap = list_.NextLeap(utc_ns);
  const bool is_near = leap.midnight_ns - utc_ns <= kWarnAheadNs;
  if (is_near && leap.may_insert != leap.may_drop) return LeapWarning::kLeapListed;
  if (!is_usable_ && (is_near || is_named_)) return LeapWarning::kListUnusable;
  return is_near ? LeapWarning::kListExpires : LeapWarning::kNone;
}

}  // namespace vmclock::phc
