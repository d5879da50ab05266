// The extension fields that NTS adds to an NTP packet (RFC 8915, section 5). Pure: the cipher is
// applied elsewhere.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "core/measure/nts/bytes.h"

namespace vmclock::nts {

constexpr size_t kUniqueIdBytes = 32;
constexpr size_t kNonceBytes = 16;

// With its UDP and IPv6 headers, that is the 1,280 bytes which every path carries whole.
constexpr size_t kLongestRequestBytes = 1232;
constexpr size_t kLongestCookieBytes = 1024;

// A request up to its authenticator. Each placeholder asks for one more cookie, and those that
// would make the request too long are left out.
Bytes RequestFields(const Bytes& header, const Bytes& unique_id, const Bytes& cookie,
                    size_t placeholders);

void AppendAuthenticator(Bytes* packet, const Bytes& nonce, const Bytes& ciphertext);

struct Authenticator {
  Bytes associated_data;  // all of the packet before this field
  Bytes nonce;
  Bytes ciphertext;
};

// What a reply claims. None of it is authentic yet.
struct ReplyFields {
  Bytes unique_id;  // empty if it has none
  std::optional<Authenticator> authenticator;
  bool is_nak = false;  // it has the kiss code that says that our cookie or key is not accepted
};

// Empty if the packet is malformed. Whatever follows the authenticator is ignored.
std::optional<ReplyFields> ParseReplyFields(const Bytes& packet);

// The cookies of a usable size among the fields that an authenticator has encrypted.
std::vector<Bytes> CookiesIn(const Bytes& plaintext);

}  // namespace vmclock::nts
