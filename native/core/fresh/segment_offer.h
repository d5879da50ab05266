// What a reader of a ClockBound segment can offer: the side file beside it, if its daemon keeps
// one.
#pragma once

#include <memory>
#include <string>

#include "core/clockbound/abi.h"
#include "core/fresh/side_file.h"
#include "core/shm/segment_reader.h"

namespace vmclock {

class SegmentOffer {
 public:
  // Goes by what `segment` last read.
  FreshOffer For(const SegmentReader<ClockBoundRecord>& segment);

  void Close() { reader_.reset(); }

 private:
  Error FollowPath(const std::string& segment_path);

  std::shared_ptr<SideFileReader> reader_;
  int64_t recheck_path_ns_ = 0;  // on the coarse monotonic clock
};

}  // namespace vmclock
