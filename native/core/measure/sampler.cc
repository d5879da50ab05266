#include "core/measure/sampler.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <utility>

#include "core/migration/suspend.h"
#include "core/thread.h"
#include "core/unique_fd.h"

namespace vmclock::measure {

// Ends the thread's sleep, when it is signalled or at a set time. Shared, because a lookup may
// signal it after the sampler has gone.
class Sampler::Alarm {
 public:
  Alarm() {
    event_ = UniqueFd(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC));
    if (event_) timer_ = UniqueFd(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
    if (!timer_) error_ = SyscallError(event_ ? "timerfd_create" : "eventfd");
  }

  void Signal() const { eventfd_write(event_.get(), 1); }

  // Also returns when one of `watched` is readable. The time is absolute, because the time-out of
  // ppoll does not run while the process is frozen.
  void SleepUntil(int64_t monotonic_ns, std::vector<pollfd> watched) const {
    const int64_t ns = std::max<int64_t>(monotonic_ns, 1);
    const itimerspec setting{{}, {ns / kNsPerSec, ns % kNsPerSec}};
    timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
    watched.insert(watched.end(), {{timer_.get(), POLLIN, 0}, {event_.get(), POLLIN, 0}});
    ppoll(watched.data(), watched.size(), nullptr, nullptr);
    eventfd_t signals;
    if (watched.back().revents != 0) eventfd_read(event_.get(), &signals);
  }

  const Error& error() const { return error_; }

 private:
  UniqueFd event_;
  UniqueFd timer_;
  Error error_;
};

Sampler::Sampler(const Plan& plan, const PageReader* page, const Settings& settings)
    : alarm_(std::make_shared<Alarm>()),
      fresh_outlets_(std::make_shared<FreshOutlets>([alarm = alarm_] { alarm->Signal(); })),
      settings_(settings),
      thread_name_(plan.thread_name),
      poller_(this, plan.make_references([alarm = alarm_] { alarm->Signal(); }), plan.quorum),
      page_path_(page ? page->path() : "") {
  // The process may have given up the right to open the page since. If this fails, the thread opens
  // the page by its path.
  if (page) static_cast<void>(page_.OpenSameFile(*page));
}

Error Sampler::Start() {
  if (alarm_->error()) return alarm_->error();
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

void Sampler::Wake() const { alarm_->Signal(); }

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

    if (fresh_outlets_->TakeRequest()) poller_.AskFresh();
    poller_.Turn(settings);
    std::vector<pollfd> watched;
    poller_.Watch(&watched);
    // So a reader that asks without end wakes this thread only once in each slot.
    if (!poller_.fresh().awaits_slot(MonotonicNs())) fresh_outlets_->Watch(&watched);
    alarm_->SleepUntil(poller_.due_ns(), std::move(watched));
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
  return {moved, /*watched=*/true, *next_.epoch};
}

void Sampler::Publish() {
  next_.timeline = poller_.timeline();
  next_.measured_after_ns = poller_.measured_after_ns();
  next_.wander_ppb = poller_.rate_limits().wander_ppb;
  next_.revision++;
  std::vector<ReferenceReport> reports = poller_.reports();
  FreshSupport support = poller_.fresh().support();
  if (support == FreshSupport::kMeasured && own_host_.HoldsForAny(reports))
    support = FreshSupport::kOwnHost;

  std::unique_lock<std::mutex> lock(mutex_);
  findings_ = next_;
  reports_.swap(reports);
  // Relaxed, since it only sends a reader to findings(), which the mutex orders.
  revision_.store(next_.revision, std::memory_order_relaxed);
  lock.unlock();

  // After the findings, so that a caller whom this wakes finds the bound that bore the answer out.
  fresh_outlets_->Publish(support, poller_.fresh().answer());
}

}  // namespace vmclock::measure
