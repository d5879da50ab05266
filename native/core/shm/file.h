// An open descriptor for a segment's file or device. It never reaches a child process.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <utility>

#include "core/error.h"
#include "core/unique_fd.h"

namespace vmclock {

// How often a reader checks whether its file was deleted and made again.
constexpr int64_t kRecheckPathNs = 175'000'000;

// Tells a file from every other that exists at the same time.
using FileId = std::pair<dev_t, ino_t>;

class File {
 public:
  ~File() { Close(); }

  // Opens a regular file or a character device.
  Error OpenToRead(const std::string& path);

  // Opens or creates a regular file as its only writer. The kernel releases the lock if the
  // process dies.
  Error OpenToWrite(const std::string& path);

  // The same with no lock, for a caller that keeps other writers out in another way.
  Error OpenToWriteUnlocked(const std::string& path);

  void Close();

  // A device has no size; it counts as long enough for anything.
  Error Size(uint64_t* size_bytes) const;

  // Whether `path` now leads to some other file than this one.
  bool ReplacedAt(const std::string& path) const;

  FileId id() const { return {identity_.st_dev, identity_.st_ino}; }
  int fd() const { return fd_.get(); }
  bool writable() const { return writable_; }
  bool is_device() const { return S_ISCHR(identity_.st_mode); }

 private:
  Error Open(const std::string& path, bool writable);

  UniqueFd fd_;
  bool writable_ = false;
  struct stat identity_ = {};
};

}  // namespace vmclock
