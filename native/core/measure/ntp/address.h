// Where a server is, and finding that out without blocking.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace vmclock::ntp {

struct ServerName {
  std::string host;
  uint16_t port;
  bool is_pool = false;   // whether several of its addresses are polled, each with a vote
  uint16_t nts_port = 0;  // of its key exchange, which may name another `port`. Zero for plain NTP
};

union Address {
  sockaddr_in6 v6 = {};
  sockaddr_in v4;
  sockaddr any;

  bool is_v6() const { return any.sa_family == AF_INET6; }
  socklen_t size_bytes() const { return is_v6() ? sizeof v6 : sizeof v4; }
  bool operator==(const Address& other) const;

  // Loopback, link-local or private.
  bool IsLocal() const;

  // Not the unspecified address, and not one for multicast or broadcast.
  bool IsUnicast() const;

  // 127.0.0.1 or ::1.
  bool IsLocalhost() const;

  uint16_t port() const { return ntohs(is_v6() ? v6.sin6_port : v4.sin_port); }
  Address WithPort(uint16_t port) const;

  // Without the port.
  std::string Text() const;
};

inline bool Has(const std::vector<Address>& addresses, const Address& address) {
  return std::find(addresses.begin(), addresses.end(), address) != addresses.end();
}

// One try at a name. The C library's can take any time and cannot be cancelled, so it runs on a
// thread of its own that nobody waits for.
class Lookup {
 public:
  // `on_done` is called from any thread, unless the lookup is done on return.
  static std::shared_ptr<Lookup> Start(const ServerName& name, std::function<void()> on_done);

  // For a thread that may block. The lookup is done on return.
  static std::shared_ptr<Lookup> Wait(const ServerName& name);

  // Pairs with the release store in Resolve: the results below are complete once this is true.
  bool done() const { return done_.load(std::memory_order_acquire); }

  const std::vector<Address>& addresses() const { return addresses_; }
  int error_code() const { return error_code_; }  // getaddrinfo's

 private:
  void Resolve(const ServerName& name, int flags);

  std::vector<Address> addresses_;
  int error_code_ = 0;
  std::atomic<bool> done_{false};
};

}  // namespace vmclock::ntp
