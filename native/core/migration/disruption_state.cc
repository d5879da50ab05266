#include "core/migration/disruption_state.h"

#include <algorithm>
#include <string>
#include <vector>

namespace vmclock {
namespace {

// One way to a state. Either name will do: a link gives a file another path, and a writer that
// makes the file again gives the path another file.
struct Entry {
  std::string path;
  FileId file;
  std::weak_ptr<DisruptionState> state;
  std::shared_ptr<DisruptionState> kept;  // for a device
};

struct Registry {
  std::mutex mutex;
  std::vector<Entry> entries;
};

// Never destroyed, since workers may still run while the process exits.
Registry& TheRegistry() {
  static auto* registry = new Registry;
  return *registry;
}

// Call with the mutex held.
void Enter(std::vector<Entry>* entries, const std::shared_ptr<DisruptionState>& state,
           const PageReader& page) {
  // The number of a file that the path no longer leads to can be given to some other file.
  const auto stale = [&](const Entry& entry) {
    return entry.state.expired() || (entry.path == page.path() && entry.state.lock() == state);
  };
  entries->erase(std::remove_if(entries->begin(), entries->end(), stale), entries->end());
  const File& file = page.file();
  entries->push_back({page.path(), file.id(), state, file.is_device() ? state : nullptr});
}

}  // namespace

std::shared_ptr<DisruptionState> DisruptionState::Of(const PageReader& page) {
  Registry& registry = TheRegistry();
  const std::lock_guard<std::mutex> lock(registry.mutex);
  std::shared_ptr<DisruptionState> state;
  for (const Entry& entry : registry.entries) {
    const bool same = entry.path == page.path() || entry.file == page.file().id();
    if (same && !state) state = entry.state.lock();
  }
  if (!state) state = std::make_shared<DisruptionState>();
  Enter(&registry.entries, state, page);
  return state;
}

void DisruptionState::Follow(const std::shared_ptr<DisruptionState>& state,
                             const PageReader& page) {
  Registry& registry = TheRegistry();
  const std::lock_guard<std::mutex> lock(registry.mutex);
  Enter(&registry.entries, state, page);
}

bool DisruptionState::Note(const Epoch& epoch, uint64_t since) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (epoch == latest_) return true;
  if (revision() != since) return false;
  if (latest_) {
    disrupted_ = true;
    Bump();
  }
  latest_ = epoch;
  return true;
}

bool DisruptionState::NoteUnwatchedSince(int64_t since_ns) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (watched_since_ns_ <= since_ns) return false;
  disrupted_ = true;
  Bump();
  return true;
}

void DisruptionState::Acknowledge(const Epoch& epoch) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!disrupted_ || epoch != latest_) return;
  disrupted_ = false;
  Bump();
}

bool DisruptionState::disrupted() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return disrupted_;
}

void DisruptionState::Bump() {
  // Pairs with the acquire in revision().
  revision_.fetch_add(1, std::memory_order_release);
}

}  // namespace vmclock
