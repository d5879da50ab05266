// The addresses that a name leads to. It never blocks.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/retry_backoff.h"

namespace vmclock::ntp {

class Resolver {
 public:
  // `wake` is called from any thread when a lookup is done.
  Resolver(ServerName name, std::function<void()> wake)
      : name_(std::move(name)), wake_(std::move(wake)) {}

  // For an NTS server, whose addresses come from its key exchange. It looks nothing up.
  Resolver() : due_ns_(INT64_MAX) {}
  void Give(std::vector<Address> addresses, std::vector<Address> aliases);

  // Looks the name up now and then, for as long as another address is `wanted`.
  void Advance(bool wanted, bool only_client, int64_t now_ns);
  int64_t due_ns() const { return lookup_ ? INT64_MAX : due_ns_; }

  // The gaps between failed lookups grow to this, also where a key exchange makes them.
  int64_t longest_gap_ns() const { return longest_gap_ns_; }

  // From the latest lookup that gave any, in the order in which to try them.
  const std::vector<Address>& addresses() const { return addresses_; }

  // Those, and any others that may be the same server but are not to be polled.
  std::vector<Address> addresses_and_aliases() const;

  int error_code() const { return error_code_; }  // getaddrinfo's, of the latest lookup

 private:
  const std::optional<ServerName> name_;
  const std::function<void()> wake_;
  std::shared_ptr<Lookup> lookup_;
  int64_t due_ns_ = 0;  // INT64_MAX while no address is wanted
  int64_t longest_gap_ns_ = measure::kPromptRetryNs;
  measure::RetryBackoff backoff_;
  std::vector<Address> addresses_;
  std::vector<Address> aliases_;
  int error_code_ = 0;
};

}  // namespace vmclock::ntp
