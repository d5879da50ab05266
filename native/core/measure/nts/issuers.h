// The issuers whose certificates are trusted.
#pragma once

#include <string>
#include <vector>

#include "core/measure/nts/openssl.h"

namespace vmclock::nts {

struct Issuers {
  std::vector<std::string> certificates;  // one in each, as PEM
  bool openssl_defaults = false;          // also OpenSSL's own store, as with --use-openssl-ca

  // Equal for two exactly if they list the same issuers.
  std::string Key() const;
};

// A TLS context that trusts them, or null if OpenSSL fails. It is kept for as long as the process
// lives, because reading the runtime's issuers takes tens of milliseconds.
ssl_ctx_st* ContextFor(const Issuers& issuers);

}  // namespace vmclock::nts
