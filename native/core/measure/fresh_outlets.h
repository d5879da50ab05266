// Where a sampler takes requests for fresh rounds and gives their answers: a record of its own for
// the clocks of this process, and under `serve` the side file too.
#pragma once

#include <poll.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "core/fresh/side_file.h"

namespace vmclock::measure {

// A side file, and how its rounds are numbered against the sampler's.
class FreshOutlet {
 public:
  explicit FreshOutlet(std::shared_ptr<SideFileWriter> writer) : writer_(std::move(writer)) {}

  void BeginRound(uint64_t round);
  void Answer(const FreshAnswer& answer);

  const std::shared_ptr<SideFileWriter>& writer() const { return writer_; }

 private:
  const std::shared_ptr<SideFileWriter> writer_;
  uint64_t first_round_ = UINT64_MAX;  // from which the writer's number is the sampler's + offset
  uint64_t offset_ = 0;
};

class FreshOutlets final : public FreshReader {
 public:
  // `wake` ends the sampler's sleep.
  explicit FreshOutlets(std::function<void()> wake);

  // These two may be called from any thread. `outlet` is served for as long as it lives.
  void Ask() override;
  void Serve(const std::shared_ptr<FreshOutlet>& outlet);

  // The rest are for the sampler's thread.
  bool TakeRequest();
  void Watch(std::vector<pollfd>* descriptors) const;
  void BeginRound(uint64_t round);
  void Publish(FreshSupport support, const FreshAnswer& answer);

 private:
  const FreshRecord& record() const override { return record_; }

  const std::function<void()> wake_;
  FreshRecord record_;
  std::atomic<bool> asked_{false};
  FreshWriter own_{&record_};

  std::mutex mutex_;
  std::weak_ptr<FreshOutlet> to_serve_;
  std::shared_ptr<FreshOutlet> served_;  // as of the latest TakeRequest
};

}  // namespace vmclock::measure
