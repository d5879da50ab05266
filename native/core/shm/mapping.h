// A shared mapping of the start of a file, safe to touch even after the file is truncated.
// One thread uses it at a time.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/error.h"
#include "core/shm/fault_guard.h"
#include "core/shm/file.h"

namespace vmclock {

// What ends the files that we write, so that a reader can tell a whole one without a system call.
constexpr uint64_t kEndMark = 0x0a6b636f6c636d76;  // "vmclock\n"

class Mapping {
 public:
  Mapping() = default;
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping() { Unmap(); }

  // Maps whole system pages, read-only unless the file is writable, as the VMClock driver demands.
  // Replaces the present mapping, which is how to recover from a fault; on failure that one stays.
  Error Map(const File& file, size_t length_bytes);

  void Unmap();

  // Whether the file was found truncated. From then on the mapping is private zeros, so check this
  // after a run of accesses and before trusting them.
  bool faulted() const { return guard_->faulted(); }

  bool mapped() const { return begin_ != nullptr; }

  template <typename T>
  T* At(size_t offset_bytes) const {
    return reinterpret_cast<T*>(static_cast<char*>(begin_) + offset_bytes);
  }

 private:
  void* begin_ = nullptr;
  size_t length_bytes_ = 0;
  FaultGuard* guard_ = nullptr;
};

}  // namespace vmclock
