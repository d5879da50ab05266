#include "core/measure/sampler.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "core/migration/suspend.h"
#include "core/thread.h"

namespace vmclock::measure {
namespace {

// However seldom the references are polled, a migration that no reader has met is seen this soon.
constexpr int64_t kLongestSleepNs = 1100 * kNsPerMs;

// Nothing is measured while the page cannot be read, and it is tried this often.
constexpr int64_t kPageRetryNs = 100 * kNsPerMs;

}  // namespace

// Ends the thread's sleep. Shared, because a lookup may signal it after the sampler has gone.
class Sampler::WakeEvent {
 public:
  WakeEvent()
      : fd_(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)),
        error_(fd_ < 0 ? SyscallError("eventfd") : Error{}) {}
  WakeEvent(const WakeEvent&) = delete;
  WakeEvent& operator=(const WakeEvent&) = delete;
  ~WakeEvent() {
    if (fd_ >= 0) close(fd_);
  }

  void Signal() const { eventfd_write(fd_, 1); }
  void Clear() const {
    eventfd_t signals;
    eventfd_read(fd_, &signals);
  }

  int fd() const { return fd_; }
  const Error& error() const { return error_; }

 private:
  const int fd_;
  const Error error_;
};

Sampler::Sampler(const Plan& plan, std::string page_path, const Settings& settings)
    : wake_event_(std::make_shared<WakeEvent>()),
      settings_(settings),
      thread_name_(plan.thread_name),
      quorum_(plan.quorum),
      references_(plan.make_references([event = wake_event_] { event->Signal(); })),
      page_path_(std::move(page_path)) {
  for (const auto& reference : references_) {
    reports_.emplace_back().own = reference->report();
    reference_set_.Add(&reference->scheduler());
  }
}

Error Sampler::Start() {
  if (wake_event_->error()) return wake_event_->error();
  resumed_ns_ = ResumeNoticedNs();
  next_.measured_after_ns = OsClockNs(CLOCK_MONOTONIC);
  // Here, so that a migration just after this call is one that the sampler has lived through.
  CheckSameMachine();
  findings_ = next_;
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

    Measure(settings);
    Sleep();
  }
}

void Sampler::Measure(const Settings& settings) {
  std::vector<std::optional<Exchange>> exchanges(references_.size());
  for (size_t i = 0; i < references_.size(); i++) {
    references_[i]->scheduler().set_wanted_poll_ns(settings.poll_ns);
    if (!next_.page_error) exchanges[i] = references_[i]->Collect(OsClockNs(CLOCK_MONOTONIC));
    if (references_[i]->TakeRetraction()) reference_set_.Forget(i);
  }

  // This comes after the replies were stamped and before the next requests are, so an exchange
  // that straddles a migration is never used.
  const bool same_machine = CheckSameMachine();
  const RateLimits limits = raw_clock_.Limits(settings.wander_ppb);
  for (size_t i = 0; i < references_.size(); i++) {
    if (!same_machine) {
      references_[i]->Abandon();
    } else if (exchanges[i]) {
      reference_set_.AddExchange(i, *exchanges[i], limits, OsClockNs(CLOCK_MONOTONIC));
    }
  }

  // Before sending, so that no reply has to wait for this to be stamped.
  Publish(limits);
  if (next_.page_error) return;
  for (const auto& reference : references_) reference->Advance(OsClockNs(CLOCK_MONOTONIC));
}

// False if the VM has moved or its counter has jumped since the last call, or if there is no
// telling.
bool Sampler::CheckSameMachine() {
  const int64_t resumed_ns = ResumeNoticedNs();
  bool moved = std::exchange(resumed_ns_, resumed_ns) != resumed_ns;
  if (!page_path_.empty()) {
    next_.page_error = page_.is_open() ? Error{} : page_.Open(page_path_);
    if (!next_.page_error) next_.page_error = page_.Read([] {});
    if (!next_.page_error) {
      moved |= next_.epoch && next_.epoch != EpochOf(page_);
      next_.epoch = EpochOf(page_);
    }
  }

  if (moved) raw_clock_ = {};
  const bool jumped = !raw_clock_.Add(ReadRawClock());
  if (!moved && !jumped) return !next_.page_error;

  reference_set_.Restart();
  next_.measured_after_ns = OsClockNs(CLOCK_MONOTONIC);
  disrupted_ |= moved;
  return false;
}

void Sampler::Publish(const RateLimits& limits) {
  size_t votes = 0;
  for (const auto& reference : references_) votes += reference->has_vote();
  next_.timeline = reference_set_.Decide({votes, quorum_}, limits, OsClockNs(CLOCK_MONOTONIC));
  next_.wander_ppb = limits.wander_ppb;
  disrupted_ &= !next_.timeline.has_time;
  if (disrupted_) next_.timeline.status = Status::kDisrupted;
  next_.revision++;

  const std::lock_guard<std::mutex> lock(mutex_);
  findings_ = next_;
  // Relaxed, since it only sends a reader to findings(), which the mutex orders.
  revision_.store(next_.revision, std::memory_order_relaxed);
  for (size_t i = 0; i < references_.size(); i++) {
    const ReferenceSet::Member& member = reference_set_[i];
    reports_[i] = {references_[i]->report(),
                   member.agrees,
                   member.scheduler->poll_ns(),
                   member.contradictions,
                   member.filter.AwaitsRate(limits),
                   member.filter.overrules_raw_clock(),
                   member.latest,
                   member.latest_at_ns};
  }
}

// Until something is due or has come.
void Sampler::Sleep() {
  std::vector<pollfd> watched = {{wake_event_->fd(), POLLIN, 0}};
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  int64_t due_ns = now_ns + (next_.page_error ? kPageRetryNs : kLongestSleepNs);
  for (const auto& reference : references_) {
    if (next_.page_error) break;
    reference->Watch(&watched);
    due_ns = std::min(due_ns, reference->due_ns());
  }

  const int64_t sleep_ns = due_ns > now_ns ? due_ns - now_ns : 0;
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  ppoll(watched.data(), watched.size(), &timeout, nullptr);
  if (watched.front().revents != 0) wake_event_->Clear();
}

}  // namespace vmclock::measure
