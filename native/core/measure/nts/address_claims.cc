#include "core/measure/nts/address_claims.h"

#include <algorithm>

namespace vmclock::nts {

using ntp::Address;

size_t AddressClaims::Join(size_t name_index) {
  const std::lock_guard<std::mutex> lock(mutex_);
  members_.push_back({name_index});
  return members_.size() - 1;
}

bool AddressClaims::IsFree(size_t member, const Address& address, const Addresses& unshared) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return IsFreeWhileLocked(member, address, unshared);
}

bool AddressClaims::Claim(size_t member, const Address& address, const Addresses& unshared) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!IsFreeWhileLocked(member, address, unshared)) return false;
  members_[member].claimed = address;
  return true;
}

void AddressClaims::Settle(size_t member, bool gave_keys) {
  const std::lock_guard<std::mutex> lock(mutex_);
  Member& self = members_[member];
  if (gave_keys) self.kept = self.claimed;
  self.working |= gave_keys;
  self.claimed.reset();
}

void AddressClaims::set_working(size_t member, bool working) {
  const std::lock_guard<std::mutex> lock(mutex_);
  members_[member].working = working;
}

std::optional<Address> AddressClaims::KeptBy(size_t member) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return members_[member].kept;
}

bool AddressClaims::IsFreeWhileLocked(size_t member, const Address& address,
                                      const Addresses& unshared) const {
  const Member& self = members_[member];
  return std::none_of(members_.begin(), members_.end(), [&](const Member& other) {
    const auto takes_it = [&](const std::optional<Address>& theirs, bool working) {
      return theirs && (other.name_index == self.name_index || ntp::Has(unshared, *theirs)) &&
             (*theirs == address || (working && theirs->is_v6() != address.is_v6()));
    };
    return &other != &self &&
           (takes_it(other.kept, other.working) || takes_it(other.claimed, true));
  });
}

}  // namespace vmclock::nts
