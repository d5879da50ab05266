#include "core/measure/fresh_outlets.h"

#include <utility>

namespace vmclock::measure {

void FreshOutlet::BeginRound(uint64_t round) {
  // Another source may have begun rounds in between, and its numbers say nothing of our requests.
  const uint64_t offset = writer_->BeginRound() - round;
  if (std::exchange(offset_, offset) != offset || round < first_round_) first_round_ = round;
}

void FreshOutlet::Answer(const FreshAnswer& answer) {
  if (answer.round >= first_round_) writer_->Answer({answer.round + offset_, answer.latest_ns});
}

FreshOutlets::FreshOutlets(std::function<void()> wake) : wake_(std::move(wake)) {}

void FreshOutlets::Ask() {
  if (!asked_.exchange(true)) wake_();
}

void FreshOutlets::Serve(const std::shared_ptr<FreshOutlet>& outlet) {
  const std::lock_guard<std::mutex> lock(mutex_);
  to_serve_ = outlet;
  wake_();
}

bool FreshOutlets::TakeRequest() {
  // First, or this reference alone would keep the outlet alive.
  served_.reset();
  std::unique_lock<std::mutex> lock(mutex_);
  served_ = to_serve_.lock();
  lock.unlock();
  const bool asked_by_file = served_ && served_->writer()->TakeRequest();
  return asked_.exchange(false) || asked_by_file;
}

void FreshOutlets::Watch(std::vector<pollfd>* descriptors) const {
  if (served_) descriptors->push_back({served_->writer()->fd(), POLLIN, 0});
}

void FreshOutlets::BeginRound(uint64_t round) {
  own_.BeginRound();
  if (served_) served_->BeginRound(round);
}

void FreshOutlets::Publish(FreshSupport support, const FreshAnswer& answer) {
  if (served_) served_->Answer(answer);
  own_.set_support(support);
  own_.Answer(answer);
}

}  // namespace vmclock::measure
