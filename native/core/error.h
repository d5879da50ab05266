// What went wrong, as a value. lib/addon/file-errors.ts turns it into a ShmError with a message.
#pragma once

#include <cerrno>
#include <cstdint>

#include "core/codes.h"

namespace vmclock {

// The comments say what `Error::found` holds.
// holds.
VMCLOCK_CODES(Fault, kNone,
              kSyscall,  // errno
              kWrongFileType, kNotInitialized,
              kWrongMagic,         // the magic
              kFileTooShort,       // the file's length in bytes
              kSizeFieldTooSmall,  // the size field
              kWrongVersion,       // the version
              kBadValue,
              kUpdateTimedOut,  // the count
              kWriterActive,
              kNoCounter,           // the page's counter id
              kTimescaleNotServed,  // the page's time type
              kNoTaiOffset,         // the page's time type
              kClosed, kFileGone, kPageNeeded, kIsLink)

struct [[nodiscard]] Error {
  Fault fault = Fault::kNone;
  uint64_t found = 0;
  const char* syscall = nullptr;

  explicit operator bool() const { return fault != Fault::kNone; }
};

inline Error SyscallError(const char* syscall, int code = errno) {
  return {Fault::kSyscall, static_cast<uint64_t>(code), syscall};
}

// A file that is too short for what it should hold.
inline Error ShortFileError(uint64_t size_bytes) {
  return {size_bytes == 0 ? Fault::kNotInitialized : Fault::kFileTooShort, size_bytes};
}

}  // namespace vmclock
