// Owns a file descriptor and closes it, as std::unique_ptr does for memory.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <utility>

namespace vmclock {

class UniqueFd {
 public:
  UniqueFd() = default;
  // Takes the result of open(), socket() or the like. A negative one means "none".
  explicit UniqueFd(int fd) : fd_(fd) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(other.Release()) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    Reset(other.Release());
    return *this;
  }
  ~UniqueFd() { Reset(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

  // Closes the descriptor, if any, and owns `fd` instead. Preserves errno, so that the caller can
  // still report why the call that returned `fd` failed.
  void Reset(int fd = -1) {
    const int saved_errno = errno;
    if (fd_ >= 0) close(fd_);
    errno = saved_errno;
    fd_ = fd;
  }

  // Returns the descriptor, which the caller must now close.
  [[nodiscard]] int Release() { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

}  // namespace vmclock
