// What the whole process knows of one page: whether the VM has moved since the last time that
// someone vouched for the system clock. Every clock on the page shares it, in any thread.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "core/migration/claim.h"
#include "core/os_clock.h"
#include "core/page/page_reader.h"

namespace vmclock {

class DisruptionState {
 public:
  // The state of `page`, which is open. That of a device lasts as long as the process, and that of
  // a file until the last holder lets go.
  static std::shared_ptr<DisruptionState> Of(const PageReader& page);

  // Tells `state` that its path has come to lead to another file, which `page` now has open.
  static void Follow(const std::shared_ptr<DisruptionState>& state, const PageReader& page);

  // Changes whenever disrupted() may have.
  uint64_t revision() const {
    // Pairs with the release in Bump: what was done before an acknowledgement is seen after this.
    return revision_.load(std::memory_order_acquire);
  }

  // For a reader that has only to see whether revision() is still `value`.
  SeenRevision Seen(uint64_t value) const { return {&revision_, value}; }

  // Takes an epoch that was read after revision() gave `since`. False if it must be read again,
  // because another thread has been here meanwhile and may have seen a later one.
  bool Note(const Epoch& epoch, uint64_t since);

  // For a clock that has been without the page since `since_ns`, on the monotonic clock. Unless
  // another was watching by then, a migration may have gone unseen, which counts as one: true then.
  bool NoteUnwatchedSince(int64_t since_ns);

  // Does nothing if a later epoch has been noted.
  void Acknowledge(const Epoch& epoch);

  bool disrupted() const;

 private:
  void Bump();

  std::atomic<uint64_t> revision_{0};
  mutable std::mutex mutex_;
  std::optional<Epoch> latest_;
  int64_t watched_since_ns_ = OsClockNs(CLOCK_MONOTONIC);
  bool disrupted_ = false;
};

}  // namespace vmclock
