// The time and bound that AWS's ClockBound daemon publishes in a segment.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "core/clockbound/abi.h"
#include "core/codes.h"
#include "core/fresh/segment_offer.h"
#include "core/migration/guard.h"
#include "core/shm/segment_reader.h"
#include "core/sources/source.h"
#include "core/time/wall_bound.h"

namespace vmclock {

// Why a record that has a bound gives none here.
VMCLOCK_CODES(SegmentRefusal,
              kAwaitingWrite,  // it looks new, but its stamp is not this process's
              kTimeNamespace)

class ClockBoundSource final : public Source {
 public:
  ClockBoundSource(const MigrationGuard* guard, std::string path, Patience patience)
      : guard_(guard), path_(std::move(path)), patience_(std::move(patience)) {}

  Error Open() override { return segment_.Open(path_, patience_); }
  void Close() override {
    segment_.Close();
    fresh_.Close();
  }
  Claim Query() override;
  bool ReadAgain(Reading* reading) override;
  FreshOffer OfferFresh() override { return fresh_.For(segment_); }
  Tracking Track() const override { return tracking_; }

 private:
  // Goes by what `vmclock serve` has added to the record, and takes its bound away if that is
  // stale.
  void HeedStamps(ClockBoundRecord* record, Claim* claim);

  // Takes a v2 record's bound away if this process does not share the daemon's monotonic clock.
  void HeedTimeNamespace(ClockBoundV2* segment, Claim* claim) const;

  // Version 3 goes by the counter, and leaves the quick reads to the clock.
  void ClaimByCounter(const ClockBoundV3& segment, Claim* claim);

  // Version 2 bounds the system clock, and leaves a window for ReadAgain.
  void ClaimBySystemClock(const ClockBoundV2& segment, int64_t realtime_ns, Claim* claim);

  // The next two are since this resume, or since the first Query.
  std::optional<int64_t> resumed_ns_;
  uint16_t first_generation_ = 0;
  bool seen_writer_ = false;
  bool lived_through_suspend_ = false;
  WallWindow window_;
  int64_t window_start_ns_ = 0;
  int64_t drift_q32_ = 0;
  SegmentReader<ClockBoundRecord> segment_;
  SegmentOffer fresh_;
  Timeline timeline_;
  Tracking tracking_;
  const MigrationGuard* const guard_;
  const std::string path_;
  const Patience patience_;
};

}  // namespace vmclock
