// The one writer of a ClockBound segment.
//
// AWS's clients map a file once, and go by the record that they have cached while the generation is
// odd, zero or unchanged. So the file is never replaced, truncated or wiped, and a bound is taken
// back by writing a record with none.
#pragma once

#include <cstdint>
#include <string>

#include "core/clockbound/abi.h"
#include "core/error.h"
#include "core/shm/file.h"
#include "core/shm/mapping.h"

namespace vmclock {

// The start of a file, with zeros for what it lacks.
Error PeekRecord(const File& file, ClockBoundRecord* record);

class ClockBoundWriter {
 public:
  explicit ClockBoundWriter(const ClockBoundLayout& layout) : layout_(layout) {}

  // Claims the file, creating it if need be, and changes nothing in it. Fails unless it is blank or
  // a segment of this layout.
  Error Open(const std::string& path);
  void Close();

  // Publishes the body of `record`; its header is ignored. Repairs a file that has been damaged.
  Error Write(const ClockBoundRecord& record);

  // Whether the file still holds record(): `kFileGone` or `kWriterActive` if not.
  Error CheckUntouched() const;

  // As Open found it, or as Write left it.
  const ClockBoundRecord& record() const { return record_; }

  const ClockBoundLayout& layout() const { return layout_; }
  const File& file() const { return file_; }

 private:
  Error CheckTakeable() const;
  Error WriteHeader();
  bool HoldsRecord() const;

  const ClockBoundLayout layout_;
  File file_;
  Mapping mapping_;  // from the first Write on
  ClockBoundRecord record_ = {};
};

}  // namespace vmclock
