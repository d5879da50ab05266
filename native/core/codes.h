// Enums whose values reach JavaScript by name, so that no list has to be kept in the same order in
// two languages.
#pragma once

#include <cstddef>
#include <string_view>

// Declares `enum class Name`, and a CodeOf that gives "WrongMagic" for `Name::kWrongMagic`. The
// members take no values of their own, and the last takes no comma.
#define VMCLOCK_CODES(Name, ...)                                         \
  enum class Name { __VA_ARGS__ };                                       \
  constexpr std::string_view CodeOf(Name value) {                        \
    return ::vmclock::NthCode(#__VA_ARGS__, static_cast<size_t>(value)); \
  }

namespace vmclock {

// `members` is like "kNone, kSyscall".
constexpr std::string_view NthCode(std::string_view members, size_t index) {
  for (; index > 0; index--) members.remove_prefix(members.find(',') + 1);
  members.remove_prefix(members.find('k') + 1);
  return members.substr(0, members.find(','));
}

}  // namespace vmclock
