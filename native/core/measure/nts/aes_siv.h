// AES-SIV-CMAC-256 (RFC 5297), joined from OpenSSL's CMAC and AES-CTR. OpenSSL 3.0's own AES-SIV
// fails on an empty plaintext, which every NTS request has.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/measure/nts/bytes.h"

namespace vmclock::nts {

using Key = std::array<uint8_t, 32>;

constexpr size_t kTagBytes = 16;

// `headers` are authenticated but not encrypted: the associated data, and then the nonce. Gives the
// tag followed by the ciphertext, or nothing if OpenSSL fails.
std::optional<Bytes> Encrypt(const Key& key, const std::vector<Bytes>& headers,
                             const Bytes& plaintext);

// Gives the plaintext, or nothing if `sealed` or a header is not authentic.
std::optional<Bytes> Decrypt(const Key& key, const std::vector<Bytes>& headers,
                             const Bytes& sealed);

}  // namespace vmclock::nts
