// Which address each NTS server of a list has keys from. They look their names up separately, on
// their own threads, and this keeps two of them from choosing one server.
#pragma once

#include <cstddef>
#include <mutex>
#include <optional>
#include <vector>

#include "core/measure/ntp/address.h"

namespace vmclock::nts {

class AddressClaims {
 public:
  using Addresses = std::vector<ntp::Address>;

  // What becomes of the keys that a member has.
  enum class Standing {
    kWorking,
    kFailing,
    kUnused,  // another member has their server
  };

  // Gives the new member's index. The members of a pool have the same `name_index`.
  size_t Join(size_t name_index);

  // An address is taken by a member that has it, or that has a working one of the other family,
  // which may be the same server. A member with another name takes only those in `unshared`, and
  // only while it has or awaits that server.
  bool IsFree(size_t member, const ntp::Address& address, const Addresses& unshared) const;

  // For the length of a key exchange. False if the address is not free.
  bool Claim(size_t member, const ntp::Address& address, const Addresses& unshared);

  // For a member that could connect to none of `addresses`. It holds one that is free until it has
  // new keys, so that a server which is down has one vote. False if none is free.
  bool Await(size_t member, const Addresses& addresses, const Addresses& unshared);

  // Ends that exchange. Unless it gave keys, the member keeps the address that it had before.
  void Settle(size_t member, bool gave_keys);

  // New keys are taken to be working.
  void set_standing(size_t member, Standing standing);

  // Where its present keys are from.
  std::optional<ntp::Address> KeptBy(size_t member) const;

  // Whether any member has keys from one of `addresses`.
  bool HasGivenKeys(const Addresses& addresses) const;

 private:
  struct Member {
    size_t name_index;
    std::optional<ntp::Address> kept = {};
    std::optional<ntp::Address> claimed = {};
    std::optional<ntp::Address> awaited = {};
    Standing standing = Standing::kUnused;
  };

  bool IsFreeWhileLocked(size_t member, const ntp::Address& address,
                         const Addresses& unshared) const;

  mutable std::mutex mutex_;
  std::vector<Member> members_;
};

}  // namespace vmclock::nts
