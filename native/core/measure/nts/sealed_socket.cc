#include "core/measure/nts/sealed_socket.h"

#include <algorithm>
#include <cerrno>
#include <iterator>

#include "core/entropy.h"
#include "core/measure/nts/fields.h"
#include "core/measure/nts/openssl.h"

namespace vmclock::nts {
namespace {

using ntp::NtpError;

// Clones of a snapshot share their keys, and may share the state of the kernel's generator. If they
// sent one unique id, a reply to one could be replayed to another, so each request draws afresh
// from all that may tell them apart.
std::optional<Bytes> UnpredictableBytes(const Epoch& epoch) {
  const struct {
    Entropy entropy;
    Epoch epoch;
  } seed{GatherEntropy(), epoch};
  Bytes digest(64);
  const int result = OpenSsl()->EVP_Q_digest(nullptr, "SHA512", nullptr, &seed, sizeof seed,
                                             digest.data(), nullptr);
  return result == 1 ? std::optional(digest) : std::nullopt;
}

// Whether Linux gives this errno for an ICMP message, which anyone on the path can forge.
bool IsFromIcmp(int code) {
  constexpr int kCodes[] = {EACCES,      ECONNREFUSED, EHOSTDOWN,   EHOSTUNREACH, EMSGSIZE,
                            ENETUNREACH, ENONET,       ENOPROTOOPT, EOPNOTSUPP,   EPROTO};
  return std::count(std::begin(kCodes), std::end(kCodes), code) > 0;
}

}  // namespace

int SealedSocket::Send(const Bytes& header) {
  const std::optional<Bytes> random = UnpredictableBytes(epoch_);
  if (!random) return ENOTSUP;
  unique_id_ = Slice(*random, 0, kUniqueIdBytes);
  const Bytes nonce = Slice(*random, kUniqueIdBytes, kNonceBytes);

  const auto [cookie, placeholders] = association_->cookies.Take();
  Bytes packet = RequestFields(header, unique_id_, cookie, placeholders);
  const std::optional<Bytes> tag = Encrypt(association_->keys.to_server, {packet, nonce}, {});
  if (!tag) return ENOTSUP;
  AppendAuthenticator(&packet, nonce, *tag);
  return inner_->Send(packet);
}

std::optional<ntp::Datagram> SealedSocket::Receive() {
  std::optional<ntp::Datagram> datagram = inner_->Receive();
  if (!datagram || IsFromIcmp(datagram->error_code)) return std::nullopt;
  if (datagram->error_code != 0) return datagram;
  datagram->rejection =
      datagram->sender == server_ ? Open(datagram->packet) : NtpError::kFromElsewhere;
  return datagram;
}

NtpError SealedSocket::Open(const Bytes& packet) {
  const std::optional<ReplyFields> reply = ParseReplyFields(packet);
  if (!reply || reply->unique_id.empty()) return NtpError::kUnauthentic;
  if (reply->unique_id != unique_id_) return NtpError::kReplayed;
  if (reply->is_nak) {
    association_->got_nak = true;
    return NtpError::kKeysRejected;
  }
  if (!reply->authenticator) return NtpError::kUnauthentic;

  const auto& [associated_data, nonce, ciphertext] = *reply->authenticator;
  const std::optional<Bytes> plaintext =
      Decrypt(association_->keys.from_server, {associated_data, nonce}, ciphertext);
  if (!plaintext) return NtpError::kUnauthentic;
  association_->cookies.Refill(CookiesIn(*plaintext));
  association_->got_authentic_reply = true;
  association_->got_nak = false;
  return NtpError::kNone;
}

}  // namespace vmclock::nts
