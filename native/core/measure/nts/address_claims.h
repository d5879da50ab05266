// Which of a name's addresses each member of its pool has keys from. The members look the name up
// separately, on their own threads, and this keeps two of them from choosing one server.
#pragma once

#include <array>
#include <cstddef>
#include <mutex>
#include <optional>

#include "core/measure/ntp/address.h"
#include "core/measure/ntp/pool.h"

namespace vmclock::nts {

class AddressClaims {
 public:
  // All members keep to one family, since an address of the other may be the same server.
  bool IsFree(size_t member, const ntp::Address& address) const;

  // For the length of a key exchange. False if the address is not free.
  bool Claim(size_t member, const ntp::Address& address);

  // Ends that exchange. Unless it gave keys, the member keeps the address that it had before.
  void Settle(size_t member, bool gave_keys);

  // Where its present keys are from.
  std::optional<ntp::Address> KeptBy(size_t member) const;

 private:
  struct Member {
    std::optional<ntp::Address> kept;
    std::optional<ntp::Address> claimed;
  };

  bool IsFreeWhileLocked(size_t member, const ntp::Address& address) const;

  mutable std::mutex mutex_;
  std::array<Member, ntp::kPoolMembers> members_;
};

}  // namespace vmclock::nts
