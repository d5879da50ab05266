#include "core/measure/ntp/address.h"

#include <arpa/inet.h>
#include <netdb.h>

#include <algorithm>
#include <cstring>

#include "core/thread.h"

namespace vmclock::ntp {
namespace {

// So that one server has one form.
Address Unmapped(const Address& address) {
  if (!address.is_v6() || !IN6_IS_ADDR_V4MAPPED(&address.v6.sin6_addr)) return address;
  sockaddr_in v4 = {};
  v4.sin_family = AF_INET;
  v4.sin_port = address.v6.sin6_port;
  std::memcpy(&v4.sin_addr, address.v6.sin6_addr.s6_addr + 12, sizeof v4.sin_addr);
  Address plain;
  plain.v4 = v4;
  return plain;
}

}  // namespace

bool Address::operator==(const Address& other) const {
  if (any.sa_family != other.any.sa_family) return false;
  if (!is_v6())
    return v4.sin_port == other.v4.sin_port && v4.sin_addr.s_addr == other.v4.sin_addr.s_addr;
  return v6.sin6_port == other.v6.sin6_port &&
         IN6_ARE_ADDR_EQUAL(&v6.sin6_addr, &other.v6.sin6_addr);
}

bool Address::IsLocal() const {
  if (is_v6()) {
    const bool unique_local = (v6.sin6_addr.s6_addr[0] & 0xfe) == 0xfc;
    return unique_local || IN6_IS_ADDR_LOOPBACK(&v6.sin6_addr) ||
           IN6_IS_ADDR_LINKLOCAL(&v6.sin6_addr);
  }
  const uint32_t bits = ntohl(v4.sin_addr.s_addr);
  const auto within = [&](uint32_t first, uint32_t second, int prefix) {
    return (bits ^ (first << 24 | second << 16)) >> (32 - prefix) == 0;
  };
  // RFC 1122, RFC 3927, the three of RFC 1918, and the shared space of RFC 6598.
  return within(127, 0, 8) || within(169, 254, 16) || within(10, 0, 8) || within(172, 16, 12) ||
         within(192, 168, 16) || within(100, 64, 10);
}

bool Address::IsUnicast() const {
  if (is_v6())
    return !IN6_IS_ADDR_UNSPECIFIED(&v6.sin6_addr) && !IN6_IS_ADDR_MULTICAST(&v6.sin6_addr);
  const uint32_t first_octet = ntohl(v4.sin_addr.s_addr) >> 24;
  return first_octet != 0 && first_octet < 224;
}

bool Address::IsLocalhost() const {
  return is_v6() ? IN6_IS_ADDR_LOOPBACK(&v6.sin6_addr)
                 : v4.sin_addr.s_addr == htonl(INADDR_LOOPBACK);
}

Address Address::WithPort(uint16_t port) const {
  Address other = *this;
  (is_v6() ? other.v6.sin6_port : other.v4.sin_port) = htons(port);
  return other;
}

std::string Address::Text() const {
  char text[INET6_ADDRSTRLEN] = "";
  const void* host = is_v6() ? static_cast<const void*>(&v6.sin6_addr) : &v4.sin_addr;
  inet_ntop(any.sa_family, host, text, sizeof text);
  return text;
}

std::shared_ptr<Lookup> Lookup::Start(const ServerName& name, std::function<void()> on_done) {
  auto lookup = std::make_shared<Lookup>();
  lookup->Resolve(name, AI_NUMERICHOST);
  if (lookup->error_code_ == 0) return lookup;

  const auto slow = std::make_shared<Lookup>();
  const Error error = StartThread("vmclock-dns", [slow, name, on_done = std::move(on_done)] {
    slow->Resolve(name, 0);
    on_done();
  });
  if (!error) return slow;
  lookup->error_code_ = EAI_MEMORY;
  return lookup;
}

std::shared_ptr<Lookup> Lookup::Wait(const ServerName& name) {
  auto lookup = std::make_shared<Lookup>();
  lookup->Resolve(name, 0);
  return lookup;
}

void Lookup::Resolve(const ServerName& name, int flags) {
  addrinfo hints = {};
  hints.ai_socktype = SOCK_DGRAM;
  hints.ai_flags = flags | AI_NUMERICSERV;
  addrinfo* list = nullptr;
  error_code_ = getaddrinfo(name.host.c_str(), std::to_string(name.port).c_str(), &hints, &list);
  if (error_code_ == 0) {
    for (const addrinfo* each = list; each != nullptr; each = each->ai_next) {
      Address address;
      std::memcpy(&address.v6, each->ai_addr, std::min<size_t>(each->ai_addrlen, sizeof address));
      address = Unmapped(address);
      if (std::count(addresses_.begin(), addresses_.end(), address) == 0)
        addresses_.push_back(address);
    }
    freeaddrinfo(list);
  }
  // Pairs with the acquire load in done().
  done_.store(true, std::memory_order_release);
}

}  // namespace vmclock::ntp
