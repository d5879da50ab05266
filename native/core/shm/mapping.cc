#include "core/shm/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

namespace vmclock {

Error Mapping::Map(const File& file, size_t length_bytes) {
  const auto page_bytes = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  const size_t rounded_bytes = (length_bytes + page_bytes - 1) / page_bytes * page_bytes;
  const int protection = file.writable() ? PROT_READ | PROT_WRITE : PROT_READ;
  void* begin = mmap(nullptr, rounded_bytes, protection, MAP_SHARED, file.fd(), 0);
  if (begin == MAP_FAILED) return SyscallError("mmap");

  Unmap();
  begin_ = begin;
  length_bytes_ = rounded_bytes;
  guard_ = FaultGuard::Acquire(begin_, length_bytes_);
  return {};
}

void Mapping::Unmap() {
  if (!mapped()) return;
  guard_->Release();
  munmap(begin_, length_bytes_);
  begin_ = nullptr;
  guard_ = nullptr;
}

}  // namespace vmclock
