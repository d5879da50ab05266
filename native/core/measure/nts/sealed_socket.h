// A socket that seals its request, and passes on only the reply that is authentic (RFC 8915,
// section 5.7). It seals before the inner socket stamps the sending, and opens after that has
// stamped the arrival, so neither widens the bound.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "core/measure/ntp/network.h"
#include "core/measure/nts/cookie_store.h"
#include "core/measure/nts/key_exchange.h"
#include "core/page/page_reader.h"

namespace vmclock::nts {

// What one key exchange gave, and what the requests under those keys have met since the session
// last looked. A request keeps its own after they have been replaced.
struct Association {
  Keys keys;
  CookieStore cookies;
  bool got_authentic_reply = false;
  bool got_nak = false;  // after any authentic reply
};

class SealedSocket final : public ntp::Socket {
 public:
  SealedSocket(std::unique_ptr<ntp::Socket> inner, const ntp::Address& server,
               std::shared_ptr<Association> association, const Epoch& epoch)
      : inner_(std::move(inner)),
        server_(server),
        association_(std::move(association)),
        epoch_(epoch) {}

  int Send(const Bytes& header) override;
  std::optional<ntp::Datagram> Receive() override;
  int fd() const override { return inner_->fd(); }

 private:
  ntp::NtpError Open(const Bytes& packet);

  const std::unique_ptr<ntp::Socket> inner_;
  const ntp::Address server_;
  const std::shared_ptr<Association> association_;
  const Epoch epoch_;
  Bytes unique_id_;
};

}  // namespace vmclock::nts
