// A Latch in a file. docs/formats.md has the layout, and lib/sync/sequence/latch-format.ts creates
// it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "core/error.h"
#include "core/shm/file.h"
#include "core/shm/mapping.h"
#include "core/sync/latch.h"

namespace vmclock {

class LatchFile {
 public:
  // Opens the file. Map comes next, once the caller has read or made its header.
  Error Open(const std::string& path, bool writable);
  Error Map(uint32_t payload_bytes);
  void Close();

  // Both take WordCount(payload_bytes) words. After a failure, call Recover before trying again.
  bool TryRead(uint64_t* to) const;
  bool TryWrite(const uint64_t* from);

  // Says what is wrong with the file, if anything still is.
  Error Recover();

  int fd() const { return file_->fd(); }

  // Of one copy: whole cache lines.
  static size_t WordCount(uint32_t payload_bytes) { return (size_t{payload_bytes} + 63) / 64 * 8; }

 private:
  size_t EndMarkOffset() const;
  size_t FileBytes() const { return EndMarkOffset() + sizeof(uint64_t); }
  Latch SharedLatch() const;
  bool Whole() const;

  std::unique_ptr<File> file_;
  Mapping mapping_;
  std::string path_;
  uint32_t payload_bytes_ = 0;
  int64_t recheck_path_ns_ = 0;
};

}  // namespace vmclock
