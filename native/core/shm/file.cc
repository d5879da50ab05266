#include "core/shm/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

namespace vmclock {
namespace {

Error CheckType(mode_t mode, bool writable) {
  if (S_ISDIR(mode)) return SyscallError("open", EISDIR);
  if (S_ISREG(mode) || (S_ISCHR(mode) && !writable)) return {};
  return {Fault::kWrongFileType};
}

}  // namespace

Error File::Open(const std::string& path, bool writable) {
  Close();
  // Check the type first, because merely opening a FIFO or some other device has side effects.
  struct stat found;
  if (stat(path.c_str(), &found) == 0) {
    if (Error error = CheckType(found.st_mode, writable)) return error;
  } else if (errno == ENOENT && !writable) {
    // Report this now: with no descriptor left, open would fail with EMFILE and hide it.
    return SyscallError("open");
  }

  const int access = writable ? O_RDWR | O_CREAT : O_RDONLY;
  fd_.Reset(open(path.c_str(), access | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0644));
  if (!fd_) {
    const Error error = SyscallError("open");
    // Likewise prefer EACCES to EMFILE, since a free descriptor would not help.
    const bool forbidden = errno == EMFILE && ::access(path.c_str(), R_OK) != 0 && errno == EACCES;
    return forbidden ? SyscallError("open") : error;
  }

  const Error error =
      fstat(fd(), &identity_) == 0 ? CheckType(identity_.st_mode, writable) : SyscallError("fstat");
  if (error) Close();
  return error;
}

Error File::OpenToRead(const std::string& path) { return Open(path, false); }

Error File::OpenToWrite(const std::string& path) {
  if (Error error = Open(path, true)) return error;
  // Unlike a POSIX record lock, flock also keeps out a second writer in this process.
  if (flock(fd(), LOCK_EX | LOCK_NB) != 0) {
    const Error error = errno == EWOULDBLOCK ? Error{Fault::kWriterActive} : SyscallError("flock");
    Close();
    return error;
  }
  writable_ = true;
  return {};
}

Error File::OpenToWriteUnlocked(const std::string& path) {
  if (Error error = Open(path, true)) return error;
  writable_ = true;
  return {};
}

void File::Close() {
  // Unlock explicitly: a child that another thread is spawning shares the lock until its exec.
  if (writable_) flock(fd(), LOCK_UN);
  fd_.Reset();
  writable_ = false;
}

Error File::Size(uint64_t* size_bytes) const {
  if (is_device()) {
    *size_bytes = UINT64_MAX;
    return {};
  }
  struct stat now;
  if (fstat(fd(), &now) != 0) return SyscallError("fstat");
  *size_bytes = static_cast<uint64_t>(now.st_size);
  return {};
}

bool File::ReplacedAt(const std::string& path) const {
  struct stat now;
  return stat(path.c_str(), &now) == 0 &&
         (now.st_dev != identity_.st_dev || now.st_ino != identity_.st_ino);
}

}  // namespace vmclock
