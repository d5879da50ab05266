#include "core/measure/ntp/resolver.h"

#include <netdb.h>

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

constexpr int64_t kShortestLookupGapNs = kNsPerSec;
constexpr int64_t kLongestLookupGapNs = 16 * kNsPerSec;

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

void Resolver::Give(std::vector<Address> addresses, std::vector<Address> aliases) {
  addresses_ = Interleaved(std::move(addresses));
  aliases_ = std::move(aliases);
}

std::vector<Address> Resolver::addresses_and_aliases() const {
  std::vector<Address> all = addresses_;
  all.insert(all.end(), aliases_.begin(), aliases_.end());
  return all;
}

void Resolver::Advance(bool wanted, bool only_client, int64_t now_ns) {
  longest_gap_ns_ = only_client ? measure::kPromptRetryNs : kLongestLookupGapNs;
  if (!name_) return;
  if (!wanted) {
    due_ns_ = INT64_MAX;
    backoff_ = {};
  } else if (due_ns_ == INT64_MAX) {
    due_ns_ = now_ns;
  }
  if (!lookup_ && now_ns >= due_ns_) lookup_ = Lookup::Start(*name_, wake_);
  if (!lookup_ || !lookup_->done()) return;

  if (!lookup_->addresses().empty()) addresses_ = Interleaved(lookup_->addresses());
  error_code_ = lookup_->error_code();
  lookup_.reset();
  if (!wanted) return;

  // These two codes mean that this host failed before it sent a query.
  if (error_code_ == EAI_SYSTEM || error_code_ == EAI_MEMORY) backoff_ = {};
  backoff_.NoteFailure(now_ns);
  due_ns_ =
      now_ns + backoff_.WaitNs({kShortestLookupGapNs, measure::kPromptRetryNs, longest_gap_ns_});
}

}  // namespace vmclock::ntp
