// The time on the VMClock page itself.
#pragma once

#include <cstdint>

#include "core/migration/guard.h"
#include "core/sources/source.h"

namespace vmclock {

class VmclockSource final : public Source {
 public:
  // It reads through the guard, so that one look at the page serves both.
  VmclockSource(MigrationGuard* guard, Timescale timescale)
      : guard_(guard), timescale_(timescale) {}

  Claim Query() override;
  FreshOffer OfferFresh() override { return {FreshSupport::kBuiltIn}; }
  Tracking Track() const override;
  int64_t SystemTimeNs() const override;

 private:
  MigrationGuard* const guard_;
  const Timescale timescale_;
  Timeline timeline_;
  Error timeline_error_;
  uint64_t timeline_revision_ = 0;  // of the page that it was worked out from
  int64_t tai_ahead_sec_ = 0;       // the last valid offset
};

}  // namespace vmclock
