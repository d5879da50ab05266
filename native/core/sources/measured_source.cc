#include "core/sources/measured_source.h"

#include "core/measure/cross_check.h"
#include "core/time/counter.h"

namespace vmclock {

Error MeasuredSource::Open() {
  outlet_.reset();
  return subscription_.Join(*guard_);
}

void MeasuredSource::Close() {
  outlet_.reset();
  subscription_.Leave();
}

Claim MeasuredSource::Query() {
  Claim claim;
  timeline_ = {};
  // The page may have become readable since, and only samples taken under its eye will do.
  if (subscription_.sampler() == nullptr || subscription_.disruptions() != guard_->disruptions()) {
    claim.error = Open();
    if (claim.error) return claim;
  }

  const measure::Sampler& sampler = *subscription_.sampler();
  const measure::Findings findings = sampler.findings();
  claim.seen_revision = {&sampler.revision(), findings.revision};
  if (guard_->disruptions() && !findings.epoch) {
    claim.error = findings.page_error;
    return claim;
  }

  // The thread may not have caught up with the wander that this clock asked for.
  if (findings.wander_ppb >= subscription_.settings().wander_ppb) timeline_ = findings.timeline;
  renewals_ += std::exchange(fresh_until_ns_, timeline_.fresh_until_ns) != timeline_.fresh_until_ns;
  claim.seq_count = renewals_;
  claim.awareness = MigrationAwareness::kEpoch;
  claim.epoch = findings.epoch.value_or(Epoch{});
  claim.measured_after_ns = findings.measured_after_ns;
  claim.timeline = &timeline_;
  claim.counter = ReadCounter();
  claim.reading = timeline_.AtLive(claim.counter);
  return claim;
}

void MeasuredSource::MeasureAgain() {
  if (subscription_.sampler() != nullptr) subscription_.sampler()->Wake();
}

bool MeasuredSource::Contradicts(const Timeline& timeline) const {
  return measure::Contradict(reports(), timeline);
}

FreshOffer MeasuredSource::OfferFresh() {
  if (subscription_.sampler() == nullptr) return {FreshSupport::kStarting};
  const auto& outlets = subscription_.sampler()->fresh_outlets();
  return {outlets->Read()->support, outlets};
}

void MeasuredSource::ServeFresh(const std::shared_ptr<SideFileWriter>& file) {
  if (subscription_.sampler() == nullptr || (outlet_ && outlet_->writer() == file)) return;
  outlet_ = std::make_shared<measure::FreshOutlet>(file);
  subscription_.sampler()->fresh_outlets()->Serve(outlet_);
}

std::vector<measure::ReferenceReport> MeasuredSource::reports() const {
  if (subscription_.sampler() == nullptr) return {};
  return subscription_.sampler()->reports();
}

Tracking MeasuredSource::Track() const {
  Tracking tracking = TrackingOf(timeline_, ReadCounter());
  const PossibleLeap& leap = timeline_.possible_leap;
  if (timeline_.has_time) tracking.leap_sign = leap.may_insert ? 1 : -leap.may_drop;
  return tracking;
}

}  // namespace vmclock
