#include "core/serve/publisher_thread.h"

#include <utility>

#include "core/serve/system_clock.h"
#include "core/thread.h"

namespace vmclock {
namespace {

// For a log that is not being read.
constexpr size_t kMostStatesKept = 64;

}  // namespace

FolderError PublisherThread::Start(const std::string& path, const std::vector<int>& versions,
                                   std::unique_ptr<Upstream> upstream) {
  const std::lock_guard<std::mutex> lock(mutex_);
  FolderError failure = publisher_.Open(path, versions, std::move(upstream));
  if (!failure) failure = publisher_.Update();
  if (!failure)
    failure = {StartThread("vmclock-serve", [self = shared_from_this()] { self->Run(); })};
  running_ = !failure;
  if (running_) news_.states.push_back(publisher_.state());
  if (failure) publisher_.Abandon();
  return failure;
}

void PublisherThread::Stop() {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (std::exchange(running_, false)) publisher_.Close();
}

void PublisherThread::Use(std::unique_ptr<Upstream> upstream) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (running_) publisher_.Use(std::move(upstream));
}

PublisherNews PublisherThread::TakeNews() {
  const std::lock_guard<std::mutex> lock(mutex_);
  return std::exchange(news_, {});
}

bool PublisherThread::WithholdsDisruptionSupport() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return publisher_.WithholdsDisruptionSupport();
}

uint64_t PublisherThread::UpdateCount() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return publisher_.update_count();
}

void PublisherThread::Run() {
  StepAlarm alarm;
  for (;;) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (running_) Update();
    if (!running_) return;
    const int64_t sleep_ns = publisher_.SleepNs();
    const auto awaited_file = publisher_.awaited_file();
    lock.unlock();
    alarm.SleepFor(sleep_ns, awaited_file ? awaited_file->fd() : -1);
  }
}

// Call with the mutex held.
void PublisherThread::Update() {
  const ServedState previous = publisher_.state();
  news_.failure = publisher_.Update();
  if (news_.failure) {
    publisher_.Abandon();
    running_ = false;
  } else if (publisher_.state().SameAs(previous)) {
    return;
  } else {
    news_.states.push_back(publisher_.state());
    if (news_.states.size() > kMostStatesKept) news_.states.pop_front();
  }
  on_news_();
}

}  // namespace vmclock
