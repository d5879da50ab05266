// Keeps the side file through which the readers of `serve` get fresh timestamps. A source that
// measures answers them on its own thread. For the page, the publisher's next reading is the
// answer.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/fresh/side_file.h"
#include "core/serve/folder.h"
#include "core/sources/source.h"

namespace vmclock {

// Trouble with the side file never stops the segments. Readers then get ENOTSUP.
class FreshService {
 public:
  // Call once the folder is locked, and before a bound is written.
  void Open(const std::string& folder);
  void Close();

  // Each update of the publisher calls these before it asks the source, and after it has written.
  void BeforeUpdate();
  void AfterUpdate(Source* source, const Reading& reading, const SegmentFolder& folder);

  // Not null if the publisher should wake for this file's requests.
  std::shared_ptr<const SideFileWriter> awaited_file() const;

  // The longest that the publisher may sleep.
  int64_t SleepNs() const;

 private:
  void KeepFile();

  std::string path_;
  std::shared_ptr<SideFileWriter> file_;
  int64_t inspect_at_ns_ = 0;  // on the coarse monotonic clock
  bool source_is_page_ = false;
  uint64_t round_ = 0;  // that the latest update began, if any
};

}  // namespace vmclock
