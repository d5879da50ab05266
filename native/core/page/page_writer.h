// The one writer of a file-backed VMClock page.
#pragma once

#include <cstdint>
#include <string>

#include "core/error.h"
#include "core/page/vmclock_abi.h"
#include "core/shm/file.h"
#include "core/shm/mapping.h"
#include "core/shm/seqcount.h"

namespace vmclock {

class PageWriter {
 public:
  // Claims the file, creating it if need be, and changes nothing in it.
  Error Open(const std::string& path);
  void Close();

  // Copies the page as it stands, even in mid-update, and says whether it is valid.
  Error Load(Page* page);

  // Makes the file a fresh page, as one update, so that live readers notice and none faults.
  Error Format(uint8_t counter_id, uint8_t time_type);

  // Publishes the body of `page`; its header is ignored.
  Error Write(const Page& page);

  // Begins an update and leaves it open, as a dying writer would, until the next Write.
  Error Stall();

  const File& file() const { return file_; }
  uint64_t file_bytes() const { return file_bytes_; }

 private:
  SeqCount<uint32_t> SharedCount() const;
  Error CheckNoFault() const;

  File file_;
  Mapping mapping_;
  uint64_t file_bytes_ = 0;
};

}  // namespace vmclock
