// Runs a Publisher on a thread of its own, so that nothing that JavaScript does can delay it.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/serve/publisher.h"

namespace vmclock {

// What has happened since the last time that someone asked.
struct PublisherNews {
  std::deque<ServedState> states;  // the latest few, oldest first
  FolderError failure;             // which has stopped it
};

class PublisherThread : public std::enable_shared_from_this<PublisherThread> {
 public:
  // `on_news` is called from the thread, and never once Stop has returned.
  explicit PublisherThread(std::function<void()> on_news) : on_news_(std::move(on_news)) {}

  // Once only. The thread holds this object until it has been stopped.
  FolderError Start(const std::string& path, const std::vector<int>& versions,
                    std::unique_ptr<Upstream> upstream);

  // Nothing more is written once this returns. The last records stand until they expire.
  void Stop();

  void Use(std::unique_ptr<Upstream> upstream);
  PublisherNews TakeNews();
  bool WithholdsDisruptionSupport() const;
  uint64_t UpdateCount() const;

 private:
  void Run();
  void Update();

  const std::function<void()> on_news_;
  mutable std::mutex mutex_;
  Publisher publisher_;
  PublisherNews news_;
  bool running_ = false;
};

}  // namespace vmclock
