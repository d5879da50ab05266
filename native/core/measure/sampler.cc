#include "core/measure/sampler.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "core/measure/majority.h"
#include "core/migration/suspend.h"
#include "core/thread.h"

namespace vmclock::measure {
namespace {

// However seldom the references are polled, a migration that no reader has met is seen this soon.
constexpr int64_t kLongestSleepNs = 1100 * kNsPerMs;

// A bound is free-running once this many polls have gone unanswered, and a little longer.
constexpr int kFreshPolls = 3;
constexpr int64_t kGraceNs = 250 * kNsPerMs;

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
      page_path_(std::move(page_path)) {
  for (auto& reference : plan.make_references([event = wake_event_] { event->Signal(); })) {
    reports_.emplace_back().own = reference->report();
    peers_.emplace_back().reference = std::move(reference);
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

std::vector<Report> Sampler::reports() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return reports_;
}

void Sampler::Run() {
  for (;;) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (!settings_) return;
    const Settings settings = *settings_;
    lock.unlock();

    for (Peer& peer : peers_) {
      peer.reference->pace().set_wanted_poll_ns(settings.poll_ns);
      peer.collected = peer.reference->Collect(OsClockNs(CLOCK_MONOTONIC));
      if (peer.reference->TakeRetraction()) peer.history = {};
    }
    // This comes after the replies were stamped and before the next requests are, so an exchange
    // that straddles a migration is never used.
    if (CheckSameMachine()) {
      for (Peer& peer : peers_) Digest(&peer, settings);
    }
    // Before sending, so that no reply has to wait for this to be stamped.
    Publish(settings);
    for (Peer& peer : peers_) peer.reference->Advance(OsClockNs(CLOCK_MONOTONIC));
    Sleep();
  }
}

// False if the VM has moved since the last call, or if there is no telling.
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

  if (!moved && !next_.page_error) return true;

  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  for (Peer& peer : peers_) peer.reference->Abandon(now_ns);
  if (moved) {
    for (Peer& peer : peers_) {
      peer.history = {};
      peer.reference->pace().Restart();
    }
    next_.measured_after_ns = now_ns;
    disrupted_ = true;
  }
  return false;
}

void Sampler::Digest(Peer* peer, const Settings& settings) {
  if (!peer->collected) return;
  const bool was_empty = peer->history.empty();
  const History::Outcome outcome = peer->history.Add(*peer->collected, settings.wander_ppb);
  const bool contradicted = outcome == History::Outcome::kContradicted;
  if (contradicted || outcome == History::Outcome::kRestarted ||
      (was_empty && !peer->history.empty())) {
    peer->reference->pace().WarmUp();
  }
  peer->report.contradictions += contradicted;
  peer->report.latest = peer->collected;
  peer->report.latest_at_ns = OsClockNs(CLOCK_MONOTONIC);
}

void Sampler::Publish(const Settings& settings) {
  std::vector<Voter> voters;
  size_t seats = 0;
  for (const Peer& peer : peers_) {
    voters.push_back({&peer.history, kFreshPolls * peer.reference->pace().poll_ns() + kGraceNs});
    seats += peer.reference->has_vote();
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
  for (size_t i = 0; i < peers_.size(); i++) {
    Report& report = peers_[i].report;
    report.own = peers_[i].reference->report();
    report.poll_ns = peers_[i].reference->pace().poll_ns();
    report.agrees = verdict.agrees[i];
    reports_[i] = report;
  }
}

// Until something is due or has come.
void Sampler::Sleep() {
  std::vector<pollfd> watched = {{wake_event_->fd(), POLLIN, 0}};
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  int64_t due_ns = now_ns + kLongestSleepNs;
  for (const Peer& peer : peers_) {
    peer.reference->Watch(&watched);
    due_ns = std::min(due_ns, peer.reference->due_ns());
  }

  const int64_t sleep_ns = due_ns > now_ns ? due_ns - now_ns : 0;
  const timespec timeout{sleep_ns / kNsPerSec, sleep_ns % kNsPerSec};
  ppoll(watched.data(), watched.size(), &timeout, nullptr);
  if (watched.front().revents != 0) wake_event_->Clear();
}

}  // namespace vmclock::measure
