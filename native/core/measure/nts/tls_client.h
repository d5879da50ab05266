// The client's end of a TLS 1.3 connection for a key exchange. OpenSSL reads and writes only
// memory, so that no thread waits for the network inside it.
#pragma once

#include <string>

#include "core/measure/nts/aes_siv.h"
#include "core/measure/nts/openssl.h"
#include "core/measure/nts/tcp_connection.h"

namespace vmclock::nts {

class TlsClient {
 public:
  explicit TlsClient(TcpConnection* connection) : connection_(connection) {}
  TlsClient(const TlsClient&) = delete;
  TlsClient& operator=(const TlsClient&) = delete;
  ~TlsClient();

  // Succeeds only if the server has a certificate for `host` that `context` trusts, and agrees to
  // speak NTS. The other calls need that success.
  Failure Handshake(ssl_ctx_st* context, const std::string& host);

  Failure Write(const Bytes& bytes);

  // Appends at least one byte.
  Failure Read(Bytes* bytes);

  Failure ExportKey(const std::string& label, const Bytes& context, Key* key) const;

  // Tells the server that nothing more will come, and does not wait for its answer.
  void Close();

 private:
  bool Configure(ssl_ctx_st* context, const std::string& host);

  // Repeats `call` until it gives a positive number, and carries its bytes to and from the server.
  template <typename Call>
  Failure Complete(Call call);

  Bytes TakeOutput(const OpenSsl& openssl);
  Failure FailureOf(const OpenSsl& openssl, int result) const;

  TcpConnection* const connection_;
  ssl_st* ssl_ = nullptr;  // owns the next two
  bio_st* input_ = nullptr;
  bio_st* output_ = nullptr;
};

}  // namespace vmclock::nts
