#include "core/measure/poller.h"

#include <algorithm>
#include <utility>

namespace vmclock::measure {
namespace {

// However seldom the references are polled, a migration that no reader has met is seen this soon.
constexpr int64_t kLongestSleepNs = 1100 * kNsPerMs;

// Nothing is measured while the page cannot be read, and it is tried this often.
constexpr int64_t kPageRetryNs = 100 * kNsPerMs;

}  // namespace

Poller::Poller(Host* host, References references, std::optional<size_t> quorum)
    : host_(host), references_(std::move(references)), quorum_(quorum) {
  for (const auto& reference : references_) reference_set_.Add(&reference->scheduler());
}

void Poller::Start() {
  measured_after_ns_ = host_->MonotonicNs();
  CheckSameMachine();
}

void Poller::Turn(const Settings& settings) {
  if (watched_) fresh_.Collect(host_->MonotonicNs());
  std::vector<std::optional<Exchange>> exchanges(references_.size());
  for (size_t i = 0; i < references_.size(); i++) {
    references_[i]->scheduler().set_wanted_poll_ns(settings.poll_ns);
    references_[i]->scheduler().set_only_client(settings.only_client);
    if (watched_) exchanges[i] = references_[i]->Collect(host_->MonotonicNs());
    if (references_[i]->TakeRetraction()) reference_set_.Forget(i);
  }

  // This comes after the replies were stamped and before the next requests are, so an exchange
  // that straddles a migration is never used.
  const bool same_machine = CheckSameMachine();
  rate_limits_ = raw_clock_.Limits(settings.wander_ppb);
  for (size_t i = 0; i < references_.size(); i++) {
    if (!same_machine) {
      references_[i]->Abandon();
    } else if (exchanges[i]) {
      reference_set_.AddExchange(i, *exchanges[i], rate_limits_, host_->MonotonicNs());
    }
  }
  fresh_.Use(same_machine, rate_limits_, host_->MonotonicNs());

  // Before sending, so that no reply has to wait for this work to be stamped.
  Decide();
  host_->Publish();

  due_ns_ = host_->MonotonicNs() + (watched_ ? kLongestSleepNs : kPageRetryNs);
  if (!watched_) return;
  for (const auto& reference : references_) reference->Advance(host_->MonotonicNs());
  fresh_.Advance(host_->MonotonicNs(), [this](uint64_t round) { host_->AnnounceRound(round); });
  due_ns_ = std::min({due_ns_, reference_set_.due_ns(), fresh_.due_ns(host_->MonotonicNs())});
  for (const auto& reference : references_) due_ns_ = std::min(due_ns_, reference->due_ns());
}

void Poller::Watch(std::vector<pollfd>* descriptors) const {
  if (!watched_) return;
  for (const auto& reference : references_) reference->Watch(descriptors);
}

std::vector<ReferenceReport> Poller::reports() const {
  std::vector<ReferenceReport> reports;
  for (size_t i = 0; i < references_.size(); i++) {
    const ReferenceSet::Member& member = reference_set_[i];
    reports.push_back({references_[i]->report(), member.agrees, member.scheduler->poll_ns(),
                       member.contradictions, member.filter.AwaitsRate(rate_limits_),
                       member.filter.overrules_raw_clock(), member.latest, member.latest_at_ns,
                       member.answering});
  }
  return reports;
}

// False if the VM has moved or its counter has jumped since the last call, or if the page cannot be
// read to find out.
bool Poller::CheckSameMachine() {
  const auto [moved, watched, epoch] = host_->CheckVm();
  for (const auto& reference : references_) reference->set_epoch(epoch);
  watched_ = watched;
  if (moved) raw_clock_ = {};
  const Exchange raw = host_->ReadRawClock();
  checked_counter_ = raw.received;
  const bool jumped = !raw_clock_.Add(raw);
  if (!moved && !jumped) return watched;

  reference_set_.Restart();
  measured_after_ns_ = host_->MonotonicNs();
  disrupted_ |= moved;
  return false;
}

void Poller::Decide() {
  for (size_t i = 0; i < references_.size(); i++) {
    reference_set_.UpdateVote(i, references_[i]->has_vote());
  }
  timeline_ = reference_set_.Decide(quorum_, rate_limits_, host_->MonotonicNs());
  disrupted_ &= !timeline_.has_time;
  if (disrupted_) timeline_.status = Status::kDisrupted;
  fresh_.Decide(quorum_, timeline_.AtLive(checked_counter_));
}

}  // namespace vmclock::measure
