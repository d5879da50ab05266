// One exchange of keys and cookies with a server, over TLS (RFC 8915, section 4). It runs on a
// thread of its own, so it needs no event loop, and nobody waits for it.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/nts/address_claims.h"
#include "core/measure/nts/aes_siv.h"
#include "core/measure/nts/failure.h"
#include "core/measure/nts/issuers.h"

namespace vmclock::nts {

struct KeyServer {
  ntp::ServerName name;
  size_t index_in_pool = 0;
  std::shared_ptr<AddressClaims> claims;  // shared by all the servers of a list
  size_t member = 0;                      // of `claims`
  std::shared_ptr<const Issuers> issuers;
  bool local = false;  // whatever its addresses look like
};

struct Keys {
  Key to_server = {};
  Key from_server = {};
};

// What a name led to when it was last found.
struct KnownName {
  std::string host;
  std::vector<ntp::Address> addresses;
};

// As for plain NTP, a name's addresses outlast an outage of DNS.
struct KnownNames {
  KnownName key_server;
  KnownName ntp_server;
};

class KeyExchange {
 public:
  struct Outcome {
    Failure failure;
    bool loaded_server = false;  // more than a poll does
    KnownNames known;            // for the next attempt

    // With kNoAddressLeft: servers that are down, and whose votes other names hold.
    std::vector<ntp::Address> left_to_others;

    // The rest is set on success.
    Keys keys;
    std::vector<Bytes> cookies;
    std::vector<ntp::Address> ntp_addresses;
    std::vector<ntp::Address> aliases;  // others that may be the same NTP server
  };

  struct Attempt {
    size_t number = 0;       // each begins at the next of the name's addresses
    bool elsewhere = false;  // it leaves out its present server, and those of other names
    std::vector<ntp::Address> shunned;  // NTP servers whose hosts it leaves out
    KnownNames known;
  };

  // `on_done` is called from any thread.
  KeyExchange(const KeyServer& server, const Attempt& attempt,
              const std::function<void()>& on_done);
  KeyExchange(const KeyExchange&) = delete;
  KeyExchange& operator=(const KeyExchange&) = delete;

  // Has the thread close its connection and end.
  ~KeyExchange() { shared_->cancelled = true; }

  // Null until it is done.
  const Outcome* outcome() const { return shared_->done ? &shared_->outcome : nullptr; }

 private:
  struct Shared {
    Outcome outcome;  // the thread's alone, until it sets `done`
    std::atomic<bool> done{false};
    std::atomic<bool> cancelled{false};
  };

  const std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
};

}  // namespace vmclock::nts
