#include "core/measure/ntp/locator.h"

#include <algorithm>

namespace vmclock::ntp {
namespace {

constexpr size_t kMostTried = 64;

}  // namespace

void Locator::Advance(bool found, bool only_client, int64_t now_ns) {
  found_ = found && address_;
  // A pool with few addresses is not looked up again for the members that have none.
  bool any_found = false, any_failing = false;
  for (const Locator* member : *all_) {
    if (member->pool_ != pool_) continue;
    any_found |= member->found_;
    any_failing |=
        !member->found_ && member->address_ && !member->IsOtherFamilyFound(*member->address_);
  }
  resolver_->Advance(any_failing || !any_found, only_client, now_ns);
}

bool Locator::MoveOn() {
  const std::vector<Address> choices = Choices();
  const auto is_free = [&](const Address& address) { return IsFree(address); };
  const auto untried = std::find_if(choices.begin(), choices.end(), [&](const Address& address) {
    return !Has(tried_, address) && is_free(address);
  });
  if (untried != choices.end()) {
    if (tried_.size() == kMostTried) tried_.erase(tried_.begin());
    address_ = tried_.emplace_back(*untried);
    return true;
  }
  const auto again = std::find_if(tried_.begin(), tried_.end(), [&](const Address& address) {
    return Has(choices, address) && is_free(address);
  });
  if (again != tried_.end()) {
    address_ = *again;
    std::rotate(again, again + 1, tried_.end());
  } else if (HasBecomeDuplicate()) {
    address_.reset();
    found_ = false;
  }
  return false;
}

bool Locator::ReturnTo(const Address& address) {
  if (address_ == address ? IsOtherFamilyFound(address) : !IsFree(address)) return false;
  address_ = address;
  found_ = true;
  return true;
}

bool Locator::usable() const {
  return address_ && !Has(pool_->shunned(), *address_) && !IsOtherFamilyFound(*address_);
}

bool Locator::is_current() const { return address_ && Has(candidates(), *address_); }

NtpError Locator::error() const {
  if (!candidates().empty()) return NtpError::kDuplicate;
  return error_code() == 0 ? NtpError::kLookingUp : NtpError::kLookupFailed;
}

bool Locator::IsFree(const Address& address) const {
  const auto takes_it = [&](const Locator* other) { return IsTakenBy(*other, address); };
  return !Has(pool_->shunned(), address) && !IsOtherFamilyFound(address) &&
         std::none_of(all_->begin(), all_->end(), takes_it);
}

// One server must not have two votes. Names that share an address may be a pool's, whose other
// addresses of that family are other servers. One of the other family may be the same server.
bool Locator::IsTakenBy(const Locator& other, const Address& address) const {
  if (&other == this || !other.address_) return false;
  if (other.address_->is_v6() == address.is_v6()) return *other.address_ == address;
  return other.pool_ != pool_ && MayBeSameHost(other);
}

// Whether the name has left the present address, and now leads only to the servers of other names.
bool Locator::HasBecomeDuplicate() const {
  if (!address_ || Has(resolver_->addresses_and_aliases(), *address_)) return false;
  return std::all_of(candidates().begin(), candidates().end(), [&](const Address& address) {
    return std::any_of(all_->begin(), all_->end(), [&](const Locator* other) {
      return other->resolver_ != resolver_ && IsTakenBy(*other, address);
    });
  });
}

// The members of a pool try both families, and keep to the first that answers.
bool Locator::IsOtherFamilyFound(const Address& address) const {
  return std::any_of(all_->begin(), all_->end(), [&](const Locator* other) {
    return other != this && other->pool_ == pool_ && other->found_ &&
           other->address_->is_v6() != address.is_v6();
  });
}

bool Locator::MayBeSameHost(const Locator& other) const {
  const auto same = [](const Address& a, const Address& b) {
    return a == b || (a.IsLocalhost() && b.IsLocalhost() && a.port() == b.port());
  };
  const std::vector<Address> ours = resolver_->addresses_and_aliases();
  const std::vector<Address> theirs = other.resolver_->addresses_and_aliases();
  return std::find_first_of(ours.begin(), ours.end(), theirs.begin(), theirs.end(), same) !=
         ours.end();
}

// A name that has the vote also tries the addresses of its other names, which are not polled.
std::vector<Address> Locator::Choices() const {
  std::vector<Address> choices = candidates();
  for (const Locator* other : *all_) {
    if (!address_ || other->address_ || other->resolver_ == resolver_ || !MayBeSameHost(*other))
      continue;
    choices.insert(choices.end(), other->candidates().begin(), other->candidates().end());
  }
  return choices;
}

}  // namespace vmclock::ntp
