#include "core/measure/nts/cookie_store.h"

#include <algorithm>
#include <utility>

namespace vmclock::nts {
namespace {

constexpr int kRepliesForLongerRequest = 16;

}  // namespace

CookieStore::Use CookieStore::Take() {
  if (!std::exchange(latest_was_answered_, false)) {
    replies_in_run_ = 0;
    if (latest_.placeholders > 0) most_placeholders_ = latest_.placeholders / 2;
  }
  if (!unused_.empty()) {
    latest_.cookie = std::move(unused_.front());
    unused_.pop_front();
  }
  // The reply brings one cookie without being asked.
  latest_.placeholders = std::min(kCapacity - 1 - unused_.size(), most_placeholders_);
  return latest_;
}

void CookieStore::Refill(const std::vector<Bytes>& cookies) {
  unused_.insert(unused_.end(), cookies.begin(), cookies.end());
  while (unused_.size() > kCapacity) unused_.pop_front();
  latest_was_answered_ = true;
  if (++replies_in_run_ < kRepliesForLongerRequest) return;
  replies_in_run_ = 0;
  most_placeholders_ = std::min(most_placeholders_ + 1, kCapacity - 1);
}

}  // namespace vmclock::nts
