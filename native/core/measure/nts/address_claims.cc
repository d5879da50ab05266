#include "core/measure/nts/address_claims.h"

#include <algorithm>

namespace vmclock::nts {

using ntp::Address;

bool AddressClaims::IsFree(size_t member, const Address& address) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return IsFreeWhileLocked(member, address);
}

bool AddressClaims::Claim(size_t member, const Address& address) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!IsFreeWhileLocked(member, address)) return false;
  members_[member].claimed = address;
  return true;
}

void AddressClaims::Settle(size_t member, bool gave_keys) {
  const std::lock_guard<std::mutex> lock(mutex_);
  auto& [kept, claimed] = members_[member];
  if (gave_keys) kept = claimed;
  claimed.reset();
}

std::optional<Address> AddressClaims::KeptBy(size_t member) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return members_[member].kept;
}

bool AddressClaims::IsFreeWhileLocked(size_t member, const Address& address) const {
  const auto excludes = [&](const std::optional<Address>& theirs) {
    return theirs && (*theirs == address || theirs->is_v6() != address.is_v6());
  };
  return std::none_of(members_.begin(), members_.end(), [&](const Member& other) {
    return &other != &members_[member] && (excludes(other.kept) || excludes(other.claimed));
  });
}

}  // namespace vmclock::nts
