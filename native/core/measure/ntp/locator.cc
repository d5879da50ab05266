#include "core/measure/ntp/locator.h"

#include <netdb.h>

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

constexpr int64_t kShortestLookupGapNs = kNsPerSec;
constexpr int64_t kLongestLookupGapNs = 16 * kNsPerSec;
constexpr size_t kMostTried = 64;

bool Has(const std::vector<Address>& addresses, const Address& address) {
  return std::find(addresses.begin(), addresses.end(), address) != addresses.end();
}

// The two families in turn, since where one address is out of reach, so is its family (RFC 8305).
std::vector<Address> Interleaved(std::vector<Address> addresses) {
  for (auto place = addresses.begin(); place != addresses.end(); ++place) {
    const auto other = std::find_if(place, addresses.end(), [&](const Address& address) {
      return address.is_v6() != place->is_v6();
    });
    if (other != addresses.end()) std::rotate(place + 1, other, other + 1);
  }
  return addresses;
}

}  // namespace

void Locator::Advance(bool found, bool only_client, int64_t now_ns) {
  if (found) {
    lookup_due_ns_ = INT64_MAX;
    backoff_ = {};
  } else if (lookup_due_ns_ == INT64_MAX) {
    lookup_due_ns_ = now_ns;
  }
  if (!lookup_ && now_ns >= lookup_due_ns_) lookup_ = Lookup::Start(name_, wake_);
  if (!lookup_ || !lookup_->done()) return;

  if (!lookup_->addresses().empty()) candidates_ = Interleaved(lookup_->addresses());
  error_code_ = lookup_->error_code();
  lookup_.reset();
  if (found) return;

  // These two codes mean that this host failed before it sent a query.
  if (error_code_ == EAI_SYSTEM || error_code_ == EAI_MEMORY) backoff_ = {};
  backoff_.NoteFailure(now_ns);
  const int64_t longest_ns = only_client ? measure::kPromptRetryNs : kLongestLookupGapNs;
  lookup_due_ns_ =
      now_ns + backoff_.WaitNs({kShortestLookupGapNs, measure::kPromptRetryNs, longest_ns});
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
  }
  return false;
}

bool Locator::ReturnTo(const Address& address) {
  if (!(address_ == address) && !IsFree(address)) return false;
  address_ = address;
  return true;
}

bool Locator::usable() const { return address_ && !Has(shunned_, *address_); }

NtpError Locator::error() const {
  if (!candidates_.empty()) return NtpError::kDuplicate;
  return error_code_ == 0 ? NtpError::kLookingUp : NtpError::kLookupFailed;
}

// One server must not have two votes. Names that share an address may be a pool's, whose other
// addresses of that family are other servers. One of the other family may be the same server.
bool Locator::IsFree(const Address& address) const {
  const auto takes_it = [&](const Locator* other) {
    if (other == this || !other->address_) return false;
    const Address& theirs = *other->address_;
    if (theirs.is_v6() == address.is_v6()) return theirs == address;
    return MayBeSameHost(*other);
  };
  return !Has(shunned_, address) && std::none_of(all_->begin(), all_->end(), takes_it);
}

bool Locator::MayBeSameHost(const Locator& other) const {
  const auto same = [](const Address& a, const Address& b) {
    return a == b || (a.IsLocalhost() && b.IsLocalhost() && a.port() == b.port());
  };
  return std::find_first_of(candidates_.begin(), candidates_.end(), other.candidates_.begin(),
                            other.candidates_.end(), same) != candidates_.end();
}

// A name that has the vote also tries the addresses of its other names, which are not polled.
std::vector<Address> Locator::Choices() const {
  std::vector<Address> choices = candidates_;
  for (const Locator* other : *all_) {
    if (!address_ || other->address_ || !MayBeSameHost(*other)) continue;
    choices.insert(choices.end(), other->candidates_.begin(), other->candidates_.end());
  }
  return choices;
}

}  // namespace vmclock::ntp
