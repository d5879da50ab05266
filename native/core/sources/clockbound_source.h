// The time and bound that AWS's ClockBound daemon publishes in a segment.
#pragma once

#include <string>
#include <utility>

#include "core/shm/segment_reader.h"
#include "core/sources/clockbound_abi.h"
#include "core/sources/source.h"
#include "core/time/wall_bound.h"

namespace vmclock {

class ClockBoundSource final : public Source {
 public:
  ClockBoundSource(std::string path, Patience patience)
      : path_(std::move(path)), patience_(std::move(patience)) {}

  Error Open() override { return segment_.Open(path_, patience_); }
  void Close() override { segment_.Close(); }
  Claim Ask() override;
  bool ReadAgain(Reading* reading) override;
  Tracking Track() const override { return tracking_; }

 private:
  // Version 2 bounds the system clock, and leaves a window. Version 3 goes by the counter, and
  // leaves a ramp.
  bool by_counter_ = false;
  Ramp ramp_;
  WallWindow window_;
  SegmentReader<ClockBoundRecord> segment_;
  Timeline timeline_;
  Tracking tracking_;
  const std::string path_;
  const Patience patience_;
};

}  // namespace vmclock
