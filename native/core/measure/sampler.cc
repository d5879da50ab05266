#include "core/measure/sampler.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <utility>

#include "core/migration/suspend.h"
#include "core/thread.h"
#include "core/unique_fd.h"

namespace vmclock::measure {

// Ends the thread's sleep. Shared, because a lookup may signal it after the sampler has gone.
class Sampler::WakeEvent {
 public:
  WakeEvent()
      : fd_(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)),
        error_(fd_ ? Error{} : SyscallError("eventfd")) {}

  void Signal() const { eventfd_write(fd(), 1); }
  void Clear() const {
    eventfd_t signals;
    eventfd_read(fd(), &signals);
  }

  int fd() const { return fd_.get(); }
  const Error& error() const { return error_; }

 private:
  const UniqueFd fd_;
  const Error error_;
};

Sampler::Sampler(const Plan& plan, std::string page_path, const Settings& settings)
    : wake_event_(std::make_shared<WakeEvent>()),
      settings_(settings),
      thread_name_(plan.thread_name),
      poller_(this, plan.make_references([event = wake_event_] { event->Signal(); }), plan.quorum),
      page_path_(std::move(page_path)) {}

Error Sampler::Start() {
  if (wake_event_->error()) return wake_event_->error();
  resumed_ns_ = ResumeNoticedNs();
  // Not on the thread, so that a migration just after this call is one that the poller notices.
  poller_.Start();
  Publish();
  return StartThread(thread_name_, [self = shared_from_this()] { self->Run(); });
}

void Sampler::Configure(const std::optional<Settings>& settings) {
  const std::lock_guard<std::mutex> lock(mutex_);
  settings_ = settings;
  Wake();
}

void Sampler::Wake() const { wake_event_->Signal(); }

Findings Sampler::findings() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return findings_;
}

std::vector<ReferenceReport> Sampler::reports() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return reports_;
}

void Sampler::Run() {
  for (;;) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (!settings_) return;
    const Settings settings = *settings_;
    lock.unlock();

    poller_.Turn(settings);
    Sleep();
  }
}

Host::VmCheck Sampler::CheckVm() {
  const int64_t resumed_ns = ResumeNoticedNs();
  bool moved = std::exchange(resumed_ns_, resumed_ns) != resumed_ns;
  if (page_path_.empty()) return {moved, /*watched=*/true};

  next_.page_error = page_.is_open() ? Error{} : page_.Open(page_path_);
  if (!next_.page_error) next_.page_error = page_.Read([] {});
  if (next_.page_error) return {moved, /*watched=*/false};
  moved |= next_.epoch && next_.epoch != EpochOf(page_);
  next_.epoch = EpochOf(page_);
  return {moved, /*watched=*/true};
}

void Sampler::Publish() {
  next_.timeline = poller_.timeline();
  next_.measured_after_ns = poller_.measured_after_ns();
  next_.wander_ppb = poller_.rate_limits().wander_ppb;
  next_.revision++;
  std::vector<ReferenceReport> reports = poller_.reports();

  const std::lock_guard<std::mutex> lock(mutex_);
  findings_ = next_;
  reports_.swap(reports);
  // Relaxed, since it only sends a reader to findings(), which the mutex orders.
  revision_.store(next_.revision, std::memory_order_relaxed);
}

// Until the next turn is due, or something has come.
void Sampler::Sleep() {
  std::vector<pollfd> watched = {{wake_event_->fd(), POLLIN, 0}};
  poller_.Watch(&watched);
  const int64_t now_ns = MonotonicNs();
  const int64_t sleep_ns = std::max(poller_.due_ns(), now_ns) - now_ns;
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  ppoll(watched.data(), watched.size(), &timeout, nullptr);
  if (watched.front().revents != 0) wake_event_->Clear();
}

}  // namespace vmclock::measure
