#include "core/measure/nts/fields.h"

#include <cstring>
#include <utility>

#include "core/measure/ntp/packet.h"
#include "core/measure/nts/aes_siv.h"

namespace vmclock::nts {
namespace {

constexpr uint16_t kUniqueId = 0x0104;
constexpr uint16_t kCookie = 0x0204;
constexpr uint16_t kPlaceholder = 0x0304;
constexpr uint16_t kAuthenticator = 0x0404;

// A field starts with its type and its whole length. An authenticator's body starts with the
// lengths of its nonce and its ciphertext.
constexpr size_t kHeadBytes = 4;
constexpr size_t kLengthsBytes = 4;
constexpr size_t kRequestAuthenticatorBytes = kHeadBytes + kLengthsBytes + kNonceBytes + kTagBytes;

constexpr size_t kStratumAt = 1;
constexpr size_t kKissCodeAt = 12;

struct Field {
  uint16_t type;
  Bytes body;  // with its padding
};

constexpr size_t Padded(size_t size_bytes) { return (size_bytes + 3) / 4 * 4; }

void AppendPadded(Bytes* packet, const Bytes& bytes) {
  Append(packet, bytes);
  packet->resize(Padded(packet->size()));
}

void AppendField(Bytes* packet, uint16_t type, const Bytes& body) {
  AppendU16(packet, type);
  AppendU16(packet, kHeadBytes + Padded(body.size()));
  AppendPadded(packet, body);
}

// Moves `at` past the field. Empty if no whole field starts there.
std::optional<Field> ReadField(const Bytes& bytes, size_t* at) {
  const size_t left_bytes = bytes.size() - *at;
  const size_t size_bytes = left_bytes < kHeadBytes ? 0 : U16At(bytes, *at + 2);
  if (size_bytes < kHeadBytes || size_bytes > left_bytes || size_bytes % 4 != 0)
    return std::nullopt;
  const size_t start = std::exchange(*at, *at + size_bytes);
  return Field{U16At(bytes, start), Slice(bytes, start + kHeadBytes, size_bytes - kHeadBytes)};
}

std::optional<Authenticator> AuthenticatorOf(const Bytes& body, Bytes associated_data) {
  if (body.size() < kLengthsBytes) return std::nullopt;
  const size_t nonce_bytes = U16At(body, 0), ciphertext_bytes = U16At(body, 2);
  const size_t ciphertext_at = kLengthsBytes + Padded(nonce_bytes);
  if (nonce_bytes == 0 || ciphertext_at + ciphertext_bytes > body.size()) return std::nullopt;
  return Authenticator{std::move(associated_data), Slice(body, kLengthsBytes, nonce_bytes),
                       Slice(body, ciphertext_at, ciphertext_bytes)};
}

}  // namespace

Bytes RequestFields(const Bytes& header, const Bytes& unique_id, const Bytes& cookie,
                    size_t placeholders) {
  Bytes packet = header;
  AppendField(&packet, kUniqueId, unique_id);
  AppendField(&packet, kCookie, cookie);
  const size_t placeholder_bytes = kHeadBytes + Padded(cookie.size());
  for (size_t i = 0; i < placeholders; i++) {
    if (packet.size() + placeholder_bytes + kRequestAuthenticatorBytes > kLongestRequestBytes)
      break;
    AppendField(&packet, kPlaceholder, Bytes(cookie.size()));
  }
  return packet;
}

void AppendAuthenticator(Bytes* packet, const Bytes& nonce, const Bytes& ciphertext) {
  Bytes body;
  AppendU16(&body, nonce.size());
  AppendU16(&body, ciphertext.size());
  AppendPadded(&body, nonce);
  AppendPadded(&body, ciphertext);
  AppendField(packet, kAuthenticator, body);
}

std::optional<ReplyFields> ParseReplyFields(const Bytes& packet) {
  if (packet.size() < sizeof(ntp::Packet)) return std::nullopt;
  ReplyFields reply;
  reply.is_nak = packet[kStratumAt] == 0 && std::memcmp(&packet[kKissCodeAt], "NTSN", 4) == 0;
  for (size_t at = sizeof(ntp::Packet); at < packet.size() && !reply.authenticator;) {
    const size_t start = at;
    std::optional<Field> field = ReadField(packet, &at);
    if (!field) return std::nullopt;
    if (field->type == kUniqueId) reply.unique_id = std::move(field->body);
    if (field->type != kAuthenticator) continue;
    reply.authenticator = AuthenticatorOf(field->body, Slice(packet, 0, start));
    if (!reply.authenticator) return std::nullopt;
  }
  return reply;
}

std::vector<Bytes> CookiesIn(const Bytes& plaintext) {
  std::vector<Bytes> cookies;
  size_t at = 0;
  while (std::optional<Field> field = ReadField(plaintext, &at)) {
    if (field->type == kCookie && !field->body.empty() && field->body.size() <= kLongestCookieBytes)
      cookies.push_back(std::move(field->body));
  }
  return cookies;
}

}  // namespace vmclock::nts
