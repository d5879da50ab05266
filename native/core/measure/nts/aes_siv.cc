#include "core/measure/nts/aes_siv.h"

#include <algorithm>

#include "core/measure/nts/openssl.h"

namespace vmclock::nts {
namespace {

using Block = std::array<uint8_t, kTagBytes>;

// The key's first half is for CMAC, and its second for CTR.
constexpr size_t kHalfKeyBytes = sizeof(Key) / 2;

void XorInto(uint8_t* target, const Block& block) {
  for (size_t i = 0; i < block.size(); i++) target[i] ^= block[i];
}

// The RFC's `dbl`. It has no branch, because the block is secret.
Block Doubled(const Block& block) {
  Block doubled;
  for (size_t i = 0; i + 1 < block.size(); i++)
    doubled[i] = static_cast<uint8_t>(block[i] << 1 | block[i + 1] >> 7);
  doubled.back() = static_cast<uint8_t>(block.back() << 1 ^ (-(block.front() >> 7) & 0x87));
  return doubled;
}

std::optional<Block> Cmac(const OpenSsl& openssl, const Key& key, const Bytes& data) {
  Block mac;
  const uint8_t* done =
      openssl->EVP_Q_mac(nullptr, "CMAC", nullptr, "AES-128-CBC", nullptr, key.data(),
                         kHalfKeyBytes, data.data(), data.size(), mac.data(), mac.size(), nullptr);
  return done ? std::optional(mac) : std::nullopt;
}

// The RFC's `S2V`, in section 2.4.
std::optional<Block> TagOf(const OpenSsl& openssl, const Key& key,
                           const std::vector<Bytes>& headers, Bytes plaintext) {
  std::optional<Block> sum = Cmac(openssl, key, Bytes(sizeof(Block)));
  if (!sum) return std::nullopt;
  for (const Bytes& header : headers) {
    const std::optional<Block> mac = Cmac(openssl, key, header);
    if (!mac) return std::nullopt;
    sum = Doubled(*sum);
    XorInto(sum->data(), *mac);
  }
  if (plaintext.size() < sizeof(Block)) {
    sum = Doubled(*sum);
    plaintext.push_back(0x80);
    plaintext.resize(sizeof(Block));
  }
  XorInto(plaintext.data() + plaintext.size() - sizeof(Block), *sum);
  return Cmac(openssl, key, plaintext);
}

// Encrypts or decrypts `text` in place. The counter starts at the tag, with two bits cleared.
bool ApplyCtr(const OpenSsl& openssl, const Key& key, Block counter, Bytes* text) {
  if (text->empty()) return true;
  counter[8] &= 0x7f;
  counter[12] &= 0x7f;
  evp_cipher_ctx_st* context = openssl->EVP_CIPHER_CTX_new();
  int size_bytes = static_cast<int>(text->size());
  const bool done =
      context != nullptr &&
      openssl->EVP_EncryptInit_ex(context, openssl->EVP_aes_128_ctr(), nullptr,
                                  key.data() + kHalfKeyBytes, counter.data()) == 1 &&
      openssl->EVP_EncryptUpdate(context, text->data(), &size_bytes, text->data(), size_bytes) == 1;
  openssl->EVP_CIPHER_CTX_free(context);
  return done;
}

}  // namespace

std::optional<Bytes> Encrypt(const Key& key, const std::vector<Bytes>& headers,
                             const Bytes& plaintext) {
  const OpenSsl openssl;
  const std::optional<Block> tag = TagOf(openssl, key, headers, plaintext);
  Bytes text = plaintext;
  if (!tag || !ApplyCtr(openssl, key, *tag, &text)) return std::nullopt;
  Bytes sealed(tag->begin(), tag->end());
  Append(&sealed, text);
  return sealed;
}

std::optional<Bytes> Decrypt(const Key& key, const std::vector<Bytes>& headers,
                             const Bytes& sealed) {
  if (sealed.size() < kTagBytes) return std::nullopt;
  Block claimed;
  std::copy_n(sealed.begin(), kTagBytes, claimed.begin());
  Bytes text = Slice(sealed, kTagBytes, sealed.size() - kTagBytes);

  const OpenSsl openssl;
  if (!ApplyCtr(openssl, key, claimed, &text)) return std::nullopt;
  const std::optional<Block> tag = TagOf(openssl, key, headers, text);
  if (!tag || openssl->CRYPTO_memcmp(tag->data(), claimed.data(), kTagBytes) != 0)
    return std::nullopt;
  return text;
}

}  // namespace vmclock::nts
