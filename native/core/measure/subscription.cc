#include "core/measure/subscription.h"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

namespace vmclock::measure {
namespace {

struct Registry {
  std::mutex mutex;
  std::vector<const Subscription*> joined;
  bool only_client = false;
};

// Never destroyed, since workers may still run while the process exits.
Registry& TheRegistry() {
  static auto* registry = new Registry;
  return *registry;
}

}  // namespace

Subscription::Subscription(Plan plan, const Settings& settings)
    : plan_(std::move(plan)), settings_(settings) {}

Error Subscription::Join(const MigrationGuard& guard) {
  Leave();
  Registry& registry = TheRegistry();
  const std::lock_guard<std::mutex> lock(registry.mutex);
  disruptions_ = guard.disruptions();
  for (const Subscription* other : registry.joined) {
    if (SharesWith(*other)) sampler_ = other->sampler_;
  }
  if (!sampler_) {
    auto sampler =
        std::make_shared<Sampler>(plan_, disruptions_ ? &guard.page() : nullptr, settings_);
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

void Subscription::DeclareOnlyClient() {
  Registry& registry = TheRegistry();
  const std::lock_guard<std::mutex> lock(registry.mutex);
  registry.only_client = true;
  for (const Subscription* each : registry.joined) each->Reconfigure();
}

bool Subscription::SharesWith(const Subscription& other) const {
  return disruptions_ == other.disruptions_ && plan_.key == other.plan_.key;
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
  if (merged) merged->only_client = TheRegistry().only_client;
  sampler_->Configure(merged);
}

}  // namespace vmclock::measure
