#include "core/measure/nts/tls_client.h"

#include <algorithm>
#include <iterator>

namespace vmclock::nts {
namespace {

// A list of one protocol, with its length in front.
constexpr uint8_t kAlpn[] = {7, 'n', 't', 's', 'k', 'e', '/', '1'};

constexpr int kChunkBytes = 4096;

// A certificate's name has no IPv6 zone and no final dot.
std::string CertifiedName(const std::string& host) {
  std::string name = host.substr(0, host.find('%'));
  if (!name.empty() && name.back() == '.') name.pop_back();
  return name;
}

NtsError ErrorOfVerification(long result) {
  switch (result) {
    case kX509_V_ERR_CERT_NOT_YET_VALID:
    case kX509_V_ERR_CERT_HAS_EXPIRED:
      return NtsError::kWrongDate;
    case kX509_V_ERR_HOSTNAME_MISMATCH:
    case kX509_V_ERR_IP_ADDRESS_MISMATCH:
      return NtsError::kWrongName;
    case kX509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case kX509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case kX509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
      return NtsError::kUntrustedIssuer;
    default:
      return NtsError::kBadCertificate;
  }
}

Failure InternalFailure() { return {NtsError::kTlsFailed, "OpenSSL could not set it up"}; }

}  // namespace

TlsClient::~TlsClient() { OpenSsl()->SSL_free(ssl_); }

Failure TlsClient::Handshake(ssl_ctx_st* context, const std::string& host) {
  if (!Configure(context, host)) return InternalFailure();
  const auto connect = [&](const OpenSsl& openssl) { return openssl->SSL_connect(ssl_); };
  if (Failure failure = Complete(connect)) return failure;

  const OpenSsl openssl;
  const uint8_t* chosen = nullptr;
  unsigned size_bytes = 0;
  openssl->SSL_get0_alpn_selected(ssl_, &chosen, &size_bytes);
  const bool is_nts = std::equal(chosen, chosen + size_bytes, kAlpn + 1, std::end(kAlpn));
  return is_nts ? Failure{} : Failure{NtsError::kNotNts};
}

Failure TlsClient::Write(const Bytes& bytes) {
  return Complete([&](const OpenSsl& openssl) {
    return openssl->SSL_write(ssl_, bytes.data(), static_cast<int>(bytes.size()));
  });
}

Failure TlsClient::Read(Bytes* bytes) {
  return Complete([&](const OpenSsl& openssl) {
    uint8_t chunk[kChunkBytes];
    const int size_bytes = openssl->SSL_read(ssl_, chunk, kChunkBytes);
    if (size_bytes > 0) bytes->insert(bytes->end(), chunk, chunk + size_bytes);
    return size_bytes;
  });
}

Failure TlsClient::ExportKey(const std::string& label, const Bytes& context, Key* key) const {
  const int result = OpenSsl()->SSL_export_keying_material(
      ssl_, key->data(), key->size(), label.data(), label.size(), context.data(), context.size(),
      /*use_context=*/1);
  return result == 1 ? Failure{} : InternalFailure();
}

void TlsClient::Close() {
  // The response is complete by now, so it does not matter if the server has gone.
  static_cast<void>(Complete([&](const OpenSsl& openssl) {
    openssl->SSL_shutdown(ssl_);
    return 1;
  }));
}

bool TlsClient::Configure(ssl_ctx_st* context, const std::string& host) {
  const OpenSsl openssl;
  ssl_ = context == nullptr ? nullptr : openssl->SSL_new(context);
  if (ssl_ == nullptr) return false;
  input_ = openssl->BIO_new(openssl->BIO_s_mem());
  output_ = openssl->BIO_new(openssl->BIO_s_mem());
  openssl->SSL_set_bio(ssl_, input_, output_);
  openssl->SSL_set_verify(ssl_, kSSL_VERIFY_PEER, nullptr);

  X509_VERIFY_PARAM_st* checks = openssl->SSL_get0_param(ssl_);
  // So that a listed issuer need not be a root.
  openssl->X509_VERIFY_PARAM_set_flags(checks, kX509_V_FLAG_PARTIAL_CHAIN);
  openssl->X509_VERIFY_PARAM_set_hostflags(checks, kX509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  std::string name = CertifiedName(host);
  // An empty name would switch the check off. An address is not sent as a server name (RFC 6066).
  const bool checks_name =
      !name.empty() &&
      (openssl->X509_VERIFY_PARAM_set1_ip_asc(checks, name.c_str()) == 1 ||
       (openssl->X509_VERIFY_PARAM_set1_host(checks, name.data(), name.size()) == 1 &&
        openssl->SSL_ctrl(ssl_, kSSL_CTRL_SET_TLSEXT_HOSTNAME, kTLSEXT_NAMETYPE_host_name,
                          name.data()) == 1));

  // SSL_set_alpn_protos alone gives zero for success.
  return input_ != nullptr && output_ != nullptr && checks_name &&
         openssl->SSL_ctrl(ssl_, kSSL_CTRL_SET_MIN_PROTO_VERSION, kTLS1_3_VERSION, nullptr) == 1 &&
         openssl->SSL_set_alpn_protos(ssl_, kAlpn, sizeof kAlpn) == 0;
}

template <typename Call>
Failure TlsClient::Complete(Call call) {
  for (Bytes input;;) {
    int result;
    Failure refusal;
    Bytes output;
    {
      const OpenSsl openssl;
      if (!input.empty()) openssl->BIO_write(input_, input.data(), static_cast<int>(input.size()));
      result = call(openssl);
      if (result <= 0) refusal = FailureOf(openssl, result);
      output = TakeOutput(openssl);
    }
    // After a refusal, the output is the alert that tells the server why.
    const Failure unsent = connection_->Send(output);
    if (refusal) return refusal;
    if (unsent || result > 0) return unsent;
    if (Failure failure = connection_->Receive(&input)) return failure;
  }
}

Bytes TlsClient::TakeOutput(const OpenSsl& openssl) {
  Bytes output;
  uint8_t chunk[kChunkBytes];
  for (int size_bytes; (size_bytes = openssl->BIO_read(output_, chunk, kChunkBytes)) > 0;)
    output.insert(output.end(), chunk, chunk + size_bytes);
  return output;
}

// None if the call only needs more from the server.
Failure TlsClient::FailureOf(const OpenSsl& openssl, int result) const {
  const int code = openssl->SSL_get_error(ssl_, result);
  if (code == kSSL_ERROR_WANT_READ) return {};
  if (code == kSSL_ERROR_ZERO_RETURN) return {NtsError::kHungUp};
  if (const long verified = openssl->SSL_get_verify_result(ssl_); verified != kX509_V_OK)
    return {ErrorOfVerification(verified), openssl->X509_verify_cert_error_string(verified)};
  const char* reason = openssl->ERR_reason_error_string(openssl->ERR_peek_error());
  return {NtsError::kTlsFailed, reason == nullptr ? "no reason was given" : reason};
}

}  // namespace vmclock::nts
