#include "core/measure/subscription.h"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

namespace vmclock::ntp {
namespace {

struct Registry {
  std::mutex mutex;
  std::vector<const Subscription*> joined;
};

// Never destroyed, since workers may still run while the process exits.
Registry& TheRegistry() {
  static auto* registry = new Registry;
  return *registry;
}

std::vector<ServerName> Sorted(std::vector<ServerName> names) {
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace

Subscription::Subscription(std::vector<ServerName> names, const Settings& settings)
    : names_(std::move(names)), sorted_names_(Sorted(names_)), settings_(settings) {}

Error Subscription::Join(const MigrationGuard& guard) {
  Leave();
  Registry& registry = TheRegistry();
  const std::lock_guard<std::mutex> lock(registry.mutex);
  disruptions_ = guard.disruptions();
  for (const Subscription* other : registry.joined) {
    if (SharesWith(*other)) sampler_ = other->sampler_;
  }
  if (!sampler_) {
    auto sampler = std::make_shared<Sampler>(sorted_names_, disruptions_ ? guard.page().path() : "",
                                             settings_);
    if (Error error = sampler->Start()) return error;
    sampler_ = std::move(sampler);
  }
  registry.joined.push_back(this);
  Reconfigure();
  return {};
}

void Subscription::Leave() {
  if (sampler_) {
    Registry& registry = TheRegistry();
    const std::lock_guard<std::mutex> lock(registry.mutex);
    registry.joined.erase(std::find(registry.joined.begin(), registry.joined.end(), this));
    Reconfigure();
  }
  sampler_.reset();
  disruptions_.reset();
}

std::vector<ServerReport> Subscription::reports() const {
  if (!sampler_) return {};
  const std::vector<ServerReport> sorted = sampler_->reports();
  std::vector<ServerReport> reports;
  for (const ServerName& name : names_) {
    const auto found = std::lower_bound(sorted_names_.begin(), sorted_names_.end(), name);
    reports.push_back(sorted[found - sorted_names_.begin()]);
  }
  return reports;
}

bool Subscription::SharesWith(const Subscription& other) const {
  return disruptions_ == other.disruptions_ && sorted_names_ == other.sorted_names_;
}

// Call with the registry's mutex held.
void Subscription::Reconfigure() const {
  std::optional<Settings> merged;
  for (const Subscription* each : TheRegistry().joined) {
    if (each->sampler_ != sampler_) continue;
    const Settings& wanted = each->settings_;
    merged = !merged ? wanted
                     : Settings{std::min(merged->poll_ns, wanted.poll_ns),
                                std::max(merged->wander_ppb, wanted.wander_ppb)};
  }
  sampler_->Configure(merged);
}

}  // namespace vmclock::ntp
