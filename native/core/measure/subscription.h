// One clock's share in a sampler. The first share starts it and the last stops it.
#pragma once

#include <memory>
#include <vector>

#include "core/measure/sampler.h"
#include "core/migration/guard.h"

namespace vmclock::measure {

class Subscription {
 public:
  Subscription(Plan plan, const Settings& settings);
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription() { Leave(); }

  // Clocks share a sampler if they have the same plan and watch the same page. It then polls as
  // often as any of them asks, and allows for as much wander as any does.
  Error Join(const MigrationGuard& guard);
  void Leave();

  // Says that this process measures for its whole host, for the rest of its life.
  static void DeclareOnlyClient();

  // Null unless joined.
  const Sampler* sampler() const { return sampler_.get(); }
  const std::shared_ptr<DisruptionState>& disruptions() const { return disruptions_; }
  const Settings& settings() const { return settings_; }

 private:
  bool SharesWith(const Subscription& other) const;
  void Reconfigure() const;

  const Plan plan_;
  const Settings settings_;
  std::shared_ptr<DisruptionState> disruptions_;  // which stands for the page
  std::shared_ptr<Sampler> sampler_;
};

}  // namespace vmclock::measure
