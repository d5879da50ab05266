// The time as this process measures it against other clocks. It adjusts no clock.
#pragma once

#include <utility>
#include <vector>

#include "core/measure/subscription.h"
#include "core/migration/guard.h"
#include "core/sources/source.h"

namespace vmclock {

class MeasuredSource final : public Source {
 public:
  MeasuredSource(const MigrationGuard* guard, measure::Plan plan, const measure::Settings& settings)
      : guard_(guard), subscription_(std::move(plan), settings) {}

  Error Open() override;
  void Close() override;
  Claim Query() override;
  void MeasureAgain() override;
  bool Contradicts(const Timeline& timeline) const override;
  FreshOffer OfferFresh() override;
  void ServeFresh(const std::shared_ptr<SideFileWriter>& file) override;
  Tracking Track() const override;

  std::vector<measure::ReferenceReport> reports() const;

 private:
  const MigrationGuard* const guard_;
  measure::Subscription subscription_;
  std::shared_ptr<measure::FreshOutlet> outlet_;  // which the subscription's sampler serves
  Timeline timeline_;
  Int128 fresh_until_ns_ = 0;  // as of the latest Query
  uint16_t renewals_ = 0;      // how often that has changed
};

}  // namespace vmclock
