// Which address to use for one server's name. It never blocks.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/ntp/packet.h"
#include "core/measure/ntp/pool.h"
#include "core/measure/ntp/resolver.h"

namespace vmclock::ntp {

class Locator {
 public:
  using List = std::vector<const Locator*>;

  // `all` is the list that it belongs to. The members of a plain pool share one resolver.
  Locator(std::shared_ptr<Resolver> resolver, const Pool* pool, std::shared_ptr<const List> all)
      : resolver_(std::move(resolver)), pool_(pool), all_(std::move(all)) {}

  // Has the name looked up now and then, for as long as its server is not `found`.
  void Advance(bool found, bool only_client, int64_t now_ns);
  int64_t due_ns() const { return resolver_->due_ns(); }

  // Takes the name's next address, if it has another. True if that has not been tried before. It is
  // left with none if the name has become another name for a server in the list.
  bool MoveOn();

  // Keeps to an address that has answered, unless another name has that server by now.
  bool ReturnTo(const Address& address);

  const std::optional<Address>& address() const { return address_; }
  bool usable() const;

  // Whether the name still leads to the present address.
  bool is_current() const;

  // While there is no address: why not, with getaddrinfo's code.
  NtpError error() const;
  int error_code() const { return resolver_->error_code(); }

 private:
  const std::vector<Address>& candidates() const { return resolver_->addresses(); }
  bool IsFree(const Address& address) const;
  bool IsTakenBy(const Locator& other, const Address& address) const;
  bool HasBecomeDuplicate() const;
  bool IsOtherFamilyFound(const Address& address) const;
  bool MayBeSameHost(const Locator& other) const;
  std::vector<Address> Choices() const;

  const std::shared_ptr<Resolver> resolver_;
  const Pool* const pool_;
  const std::shared_ptr<const List> all_;

  bool found_ = false;
  std::optional<Address> address_;
  std::vector<Address> tried_;  // the longest ago first
};

}  // namespace vmclock::ntp
