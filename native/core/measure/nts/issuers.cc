#include "core/measure/nts/issuers.h"

#include <map>
#include <mutex>

namespace vmclock::nts {
namespace {

// A certificate that cannot be read is left out, and so not trusted.
void Trust(ssl_ctx_st* context, const std::string& pem) {
  const OpenSsl openssl;
  bio_st* text = openssl->BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size()));
  if (text == nullptr) return;
  // Without this, OpenSSL would ask at the terminal if the text said that it is encrypted.
  const auto no_password = [](char*, int, int, void*) { return -1; };
  if (x509_st* certificate = openssl->PEM_read_bio_X509(text, nullptr, no_password, nullptr)) {
    openssl->X509_STORE_add_cert(openssl->SSL_CTX_get_cert_store(context), certificate);
    openssl->X509_free(certificate);
  }
  openssl->BIO_free(text);
}

ssl_ctx_st* NewContext(bool openssl_defaults) {
  const OpenSsl openssl;
  ssl_ctx_st* context = openssl->SSL_CTX_new(openssl->TLS_client_method());
  if (context != nullptr && openssl_defaults) openssl->SSL_CTX_set_default_verify_paths(context);
  return context;
}

}  // namespace

std::string Issuers::Key() const {
  std::string key = openssl_defaults ? "defaults and " : "only ";
  for (const std::string& pem : certificates) key += pem;
  return key;
}

ssl_ctx_st* ContextFor(const Issuers& issuers) {
  // Never destroyed, since a key exchange may still run while the process exits.
  static auto* mutex = new std::mutex;
  static auto* contexts = new std::map<std::string, ssl_ctx_st*>;

  const std::lock_guard<std::mutex> lock(*mutex);
  ssl_ctx_st*& context = (*contexts)[issuers.Key()];
  if (context != nullptr) return context;
  context = NewContext(issuers.openssl_defaults);
  if (context == nullptr) return nullptr;
  for (const std::string& pem : issuers.certificates) Trust(context, pem);
  return context;
}

}  // namespace vmclock::nts
