// Finds out whether AWS's daemon is using a folder. That daemon takes no lock, and it can be
// healthy and yet write nothing for many seconds.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/serve/folder.h"

namespace vmclock {

class WriterWatch {
 public:
  explicit WriterWatch(const std::string& folder);

  // Fails with `kWriterActive` if a segment that is not ours has changed since the constructor, or
  // is open for writing.
  FolderError Check() const;

  // How much longer Check has to pass before the folder may be taken. Zero for our own segments.
  int64_t LeftNs() const;

 private:
  struct Watched {
    ClockBoundLayout layout;
    std::string path;
    ClockBoundRecord first;
  };

  std::vector<Watched> watched_;
  int64_t until_ns_ = 0;  // on the monotonic clock
};

}  // namespace vmclock
