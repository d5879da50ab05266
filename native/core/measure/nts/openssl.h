// The OpenSSL 3 that Node carries and exports to addons. Its functions are looked up when NTS is
// first used, and not linked, so that the addon also loads on Bun and Deno, which export none.
#pragma once

#include <cstddef>
#include <cstdint>

// OpenSSL's own names for its opaque types.
struct bio_method_st;
struct bio_st;
struct engine_st;
struct evp_cipher_ctx_st;
struct evp_cipher_st;
struct ossl_init_settings_st;
struct ossl_lib_ctx_st;
struct ossl_param_st;
struct ssl_ctx_st;
struct ssl_method_st;
struct ssl_st;
struct x509_st;
struct x509_store_ctx_st;
struct x509_store_st;
struct X509_VERIFY_PARAM_st;

// test/native/openssl-abi.cc checks both lists against OpenSSL's headers.
// clang-format off
#define VMCLOCK_OPENSSL_FUNCTIONS(X) \
  X(BIO_free, int(bio_st*)) \
  X(BIO_new, bio_st*(const bio_method_st*)) \
  X(BIO_new_mem_buf, bio_st*(const void*, int)) \
  X(BIO_read, int(bio_st*, void*, int)) \
  X(BIO_s_mem, const bio_method_st*()) \
  X(BIO_write, int(bio_st*, const void*, int)) \
  X(CRYPTO_memcmp, int(const void*, const void*, size_t)) \
  X(ERR_peek_error, unsigned long()) \
  X(ERR_reason_error_string, const char*(unsigned long)) \
  X(EVP_CIPHER_CTX_free, void(evp_cipher_ctx_st*)) \
  X(EVP_CIPHER_CTX_new, evp_cipher_ctx_st*()) \
  X(EVP_EncryptInit_ex, int(evp_cipher_ctx_st*, const evp_cipher_st*, engine_st*, const uint8_t*, \
                            const uint8_t*)) \
  X(EVP_EncryptUpdate, int(evp_cipher_ctx_st*, uint8_t*, int*, const uint8_t*, int)) \
  X(EVP_Q_digest, int(ossl_lib_ctx_st*, const char*, const char*, const void*, size_t, uint8_t*, \
                      size_t*)) \
  X(EVP_Q_mac, uint8_t*(ossl_lib_ctx_st*, const char*, const char*, const char*, \
                        const ossl_param_st*, const void*, size_t, const uint8_t*, size_t, \
                        uint8_t*, size_t, size_t*)) \
  X(EVP_aes_128_ctr, const evp_cipher_st*()) \
  X(OPENSSL_init_ssl, int(uint64_t, const ossl_init_settings_st*)) \
  X(OPENSSL_thread_stop, void()) \
  X(PEM_read_bio_X509, x509_st*(bio_st*, x509_st**, int (*)(char*, int, int, void*), void*)) \
  X(SSL_CTX_get_cert_store, x509_store_st*(const ssl_ctx_st*)) \
  X(SSL_CTX_new, ssl_ctx_st*(const ssl_method_st*)) \
  X(SSL_CTX_set_default_verify_paths, int(ssl_ctx_st*)) \
  X(SSL_connect, int(ssl_st*)) \
  X(SSL_ctrl, long(ssl_st*, int, long, void*)) \
  X(SSL_export_keying_material, int(ssl_st*, uint8_t*, size_t, const char*, size_t, \
                                    const uint8_t*, size_t, int)) \
  X(SSL_free, void(ssl_st*)) \
  X(SSL_get0_alpn_selected, void(const ssl_st*, const uint8_t**, unsigned*)) \
  X(SSL_get0_param, X509_VERIFY_PARAM_st*(ssl_st*)) \
  X(SSL_get_error, int(const ssl_st*, int)) \
  X(SSL_get_verify_result, long(const ssl_st*)) \
  X(SSL_new, ssl_st*(ssl_ctx_st*)) \
  X(SSL_read, int(ssl_st*, void*, int)) \
  X(SSL_set_alpn_protos, int(ssl_st*, const uint8_t*, unsigned)) \
  X(SSL_set_bio, void(ssl_st*, bio_st*, bio_st*)) \
  X(SSL_set_verify, void(ssl_st*, int, int (*)(int, x509_store_ctx_st*))) \
  X(SSL_shutdown, int(ssl_st*)) \
  X(SSL_write, int(ssl_st*, const void*, int)) \
  X(TLS_client_method, const ssl_method_st*()) \
  X(X509_STORE_add_cert, int(x509_store_st*, x509_st*)) \
  X(X509_VERIFY_PARAM_set1_host, int(X509_VERIFY_PARAM_st*, const char*, size_t)) \
  X(X509_VERIFY_PARAM_set1_ip_asc, int(X509_VERIFY_PARAM_st*, const char*)) \
  X(X509_VERIFY_PARAM_set_flags, int(X509_VERIFY_PARAM_st*, unsigned long)) \
  X(X509_VERIFY_PARAM_set_hostflags, void(X509_VERIFY_PARAM_st*, unsigned)) \
  X(X509_free, void(x509_st*)) \
  X(X509_verify_cert_error_string, const char*(long))

// Each is a constant here, under OpenSSL's name with a `k` in front.
#define VMCLOCK_OPENSSL_CONSTANTS(X) \
  X(SSL_CTRL_SET_MIN_PROTO_VERSION, 123) \
  X(SSL_CTRL_SET_TLSEXT_HOSTNAME, 55) \
  X(SSL_ERROR_WANT_READ, 2) \
  X(SSL_ERROR_ZERO_RETURN, 6) \
  X(SSL_VERIFY_PEER, 1) \
  X(TLS1_3_VERSION, 0x0304) \
  X(TLSEXT_NAMETYPE_host_name, 0) \
  X(X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, 4) \
  X(X509_V_ERR_CERT_HAS_EXPIRED, 10) \
  X(X509_V_ERR_CERT_NOT_YET_VALID, 9) \
  X(X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT, 18) \
  X(X509_V_ERR_HOSTNAME_MISMATCH, 62) \
  X(X509_V_ERR_IP_ADDRESS_MISMATCH, 64) \
  X(X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN, 19) \
  X(X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY, 20) \
  X(X509_V_FLAG_PARTIAL_CHAIN, 0x80000) \
  X(X509_V_OK, 0)
// clang-format on

namespace vmclock::nts {

#define VMCLOCK_DEFINE(name, value) constexpr int k##name = value;
VMCLOCK_OPENSSL_CONSTANTS(VMCLOCK_DEFINE)
#undef VMCLOCK_DEFINE

// The only way to call OpenSSL, which frees its global state as the process exits while our threads
// still run. The exit waits until no object of this class is left, and a thread that makes one
// after that sleeps until the process is gone. So keep one briefly, never wait for anything while
// it lives, and make none on a JavaScript thread.
class OpenSsl {
 public:
  struct Functions {
    template <typename Function>
    using Pointer = Function*;
#define VMCLOCK_DECLARE(name, ...) Pointer<__VA_ARGS__> name;
    VMCLOCK_OPENSSL_FUNCTIONS(VMCLOCK_DECLARE)
#undef VMCLOCK_DECLARE
  };

  // Any thread may ask. It must have said true before an object is made.
  static bool IsAvailable();

  OpenSsl();
  OpenSsl(const OpenSsl&) = delete;
  OpenSsl& operator=(const OpenSsl&) = delete;
  ~OpenSsl();

  const Functions* operator->() const;
};

}  // namespace vmclock::nts
