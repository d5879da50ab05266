#include "core/measure/sampler.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "core/migration/suspend.h"
#include "core/thread.h"

namespace vmclock::ntp {
namespace {

// However seldom the servers are polled, a migration that no reader has met is seen this soon.
constexpr int64_t kLongestSleepNs = 1100 * kNsPerMs;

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

Sampler::Sampler(const std::vector<ServerName>& names, std::string page_path,
                 const Settings& settings)
    : wake_event_(std::make_shared<WakeEvent>()),
      settings_(settings),
      reports_(names.size()),
      page_path_(std::move(page_path)) {
  for (const ServerName& name : names) {
    servers_.push_back(std::make_unique<Server>(name, [event = wake_event_] { event->Signal(); }));
  }
}

Error Sampler::Start() {
  if (wake_event_->error()) return wake_event_->error();
  resumed_ns_ = ResumeNoticedNs();
  next_.measured_after_ns = OsClockNs(CLOCK_MONOTONIC);
  // Here, so that a migration just after this call is one that the sampler has lived through.
  CheckSameMachine(next_.measured_after_ns);
  findings_ = next_;
  return StartThread("vmclock-ntp", [self = shared_from_this()] { self->Run(); });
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

std::vector<ServerReport> Sampler::reports() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return reports_;
}

void Sampler::Run() {
  for (;;) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (!settings_) return;
    const Settings settings = *settings_;
    lock.unlock();

    // This comes after the replies were stamped and before the next requests are, so an exchange
    // that straddles a migration is never used.
    CheckSameMachine(OsClockNs(CLOCK_MONOTONIC));
    const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
    for (const auto& server : servers_) server->Digest(settings, now_ns);
    // Before sending, so that no reply has to wait for this to be stamped.
    Publish(settings);
    for (const auto& server : servers_) server->Advance(settings, servers_, now_ns);
    Listen();
  }
}

void Sampler::CheckSameMachine(int64_t now_ns) {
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

  if (moved) {
    for (const auto& server : servers_) server->Forget(now_ns);
    next_.measured_after_ns = OsClockNs(CLOCK_MONOTONIC);
    disrupted_ = true;
  } else if (next_.page_error) {
    for (const auto& server : servers_) server->Discard(now_ns);
  }
}

void Sampler::Publish(const Settings& settings) {
  std::vector<Voter> voters;
  size_t seats = 0;
  for (const auto& server : servers_) {
    voters.push_back(server->voter());
    seats += !server->is_duplicate();
  }
  const Verdict verdict = Vote(voters, seats, settings.wander_ppb);
  next_.timeline = verdict.timeline;
  next_.wander_ppb = settings.wander_ppb;
  disrupted_ &= !verdict.timeline.has_time;
  if (disrupted_) next_.timeline.status = Status::kDisrupted;
  next_.revision++;

  const std::lock_guard<std::mutex> lock(mutex_);
  findings_ = next_;
  // Relaxed, since it only sends a reader to findings(), which the mutex orders.
  revision_.store(next_.revision, std::memory_order_relaxed);
  for (size_t i = 0; i < servers_.size(); i++) {
    reports_[i] = servers_[i]->report();
    reports_[i].agrees = verdict.agrees[i];
  }
}

// Sleeps until something is due or has come, and stamps what has come.
void Sampler::Listen() {
  std::vector<pollfd> watched;
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  int64_t due_ns = now_ns + kLongestSleepNs;
  for (const auto& server : servers_) {
    watched.push_back({server->fd(), POLLIN, 0});
    due_ns = std::min(due_ns, server->due_ns());
  }
  watched.push_back({wake_event_->fd(), POLLIN, 0});

  const int64_t sleep_ns = due_ns > now_ns ? due_ns - now_ns : 0;
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  if (ppoll(watched.data(), watched.size(), &timeout, nullptr) <= 0) return;
  for (size_t i = 0; i < servers_.size(); i++) {
    if (watched[i].revents != 0) servers_[i]->Receive();
  }
  if (watched.back().revents != 0) wake_event_->Clear();
}

}  // namespace vmclock::ntp
