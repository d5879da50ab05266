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

bool AddressClaims::Await(size_t member, const Addresses& addresses, const Addresses& unshared) {
  const std::lock_guard<std::mutex> lock(mutex_);
  Member& self = members_[member];
  self.awaited.reset();
  for (const Address& address : addresses) {
    if (IsFreeWhileLocked(member, address, unshared) && (!self.awaited || self.kept == address))
      self.awaited = address;
  }
  return self.awaited.has_value();
}

void AddressClaims::Settle(size_t member, bool gave_keys) {
  const std::lock_guard<std::mutex> lock(mutex_);
  Member& self = members_[member];
  if (gave_keys) {
    self.kept = self.claimed;
    self.awaited.reset();
    self.standing = Standing::kWorking;
  }
  self.claimed.reset();
}

void AddressClaims::set_standing(size_t member, Standing standing) {
  const std::lock_guard<std::mutex> lock(mutex_);
  members_[member].standing = standing;
}

std::optional<Address> AddressClaims::KeptBy(size_t member) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return members_[member].kept;
}

bool AddressClaims::HasGivenKeys(const Addresses& addresses) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return std::any_of(members_.begin(), members_.end(), [&](const Member& member) {
    return member.kept && ntp::Has(addresses, *member.kept);
  });
}

bool AddressClaims::IsFreeWhileLocked(size_t member, const Address& address,
                                      const Addresses& unshared) const {
  const Member& self = members_[member];
  return std::none_of(members_.begin(), members_.end(), [&](const Member& other) {
    if (&other == &self) return false;
    const bool is_same_name = other.name_index == self.name_index;
    const auto takes_it = [&](const std::optional<Address>& theirs, bool working) {
      return theirs && (is_same_name || ntp::Has(unshared, *theirs)) &&
             (*theirs == address || (working && theirs->is_v6() != address.is_v6()));
    };
    // Two names may both be in use with keys from one address, which then stays free for both.
    if (!is_same_name && self.kept == address && self.standing != Standing::kUnused) return false;
    const bool holds_kept = is_same_name || other.standing != Standing::kUnused;
    return (holds_kept && takes_it(other.kept, other.standing == Standing::kWorking)) ||
           (!is_same_name && takes_it(other.awaited, false)) || takes_it(other.claimed, true);
  });
}

}  // namespace vmclock::nts
