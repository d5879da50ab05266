// Which address to use for one server's name. It never blocks.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/ntp/packet.h"
#include "core/measure/retry_backoff.h"

namespace vmclock::ntp {

class Locator {
 public:
  using List = std::vector<const Locator*>;

  // `all` is the list that it belongs to. `wake` is called from any thread when a lookup is done.
  Locator(ServerName name, std::shared_ptr<const List> all, std::function<void()> wake)
      : name_(std::move(name)), all_(std::move(all)), wake_(std::move(wake)) {}

  // Looks the name up now and then, for as long as its server is not `found`.
  void Advance(bool found, bool only_client, int64_t now_ns);
  int64_t due_ns() const { return lookup_ ? INT64_MAX : lookup_due_ns_; }

  // Takes the name's next address, if it has another. True if that has not been tried before.
  bool MoveOn();

  // Goes back to an address that has answered after all, unless another name has it by now.
  bool ReturnTo(const Address& address);

  // The present address is not to be used again.
  void Shun() { shunned_.push_back(*address_); }

  const std::optional<Address>& address() const { return address_; }
  bool usable() const;

  // While there is no address: why not, with getaddrinfo's code.
  NtpError error() const;
  int error_code() const { return error_code_; }

 private:
  bool IsFree(const Address& address) const;
  bool MayBeSameHost(const Locator& other) const;
  std::vector<Address> Choices() const;

  const ServerName name_;
  const std::shared_ptr<const List> all_;
  const std::function<void()> wake_;

  std::shared_ptr<Lookup> lookup_;
  int64_t lookup_due_ns_ = 0;  // INT64_MAX while the server is found
  measure::RetryBackoff backoff_;
  int error_code_ = 0;

  std::optional<Address> address_;
  std::vector<Address> candidates_;  // from the latest lookup that gave any
  std::vector<Address> tried_;       // the longest ago first
  std::vector<Address> shunned_;
};

}  // namespace vmclock::ntp
