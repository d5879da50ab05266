#include "core/time/calendar.h"

namespace vmclock {
namespace {

constexpr int64_t kSecPer400Years = 146'097 * kSecPerDay;

bool IsLeapYear(int year) { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0); }

int64_t YearSec(int year) { return (365 + IsLeapYear(year)) * kSecPerDay; }

int64_t MonthSec(int year, int month) {
  constexpr int kDays[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  return (kDays[month] + (month == 1 && IsLeapYear(year))) * kSecPerDay;
}

}  // namespace

Month MonthOf(Int128 posix_sec) {
  // The calendar repeats every 400 years, which keeps the walk short for any input.
  auto left_sec = static_cast<int64_t>(posix_sec % kSecPer400Years);
  if (left_sec < 0) left_sec += kSecPer400Years;

  int year = 1970;
  int month = 0;
  while (left_sec >= YearSec(year)) left_sec -= YearSec(year++);
  while (left_sec >= MonthSec(year, month)) left_sec -= MonthSec(year, month++);
  return {posix_sec - left_sec, posix_sec - left_sec + MonthSec(year, month)};
}

}  // namespace vmclock
