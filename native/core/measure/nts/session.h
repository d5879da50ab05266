// All that ntp::Server needs of NTS (RFC 8915): it keeps keys for one server, and seals its
// sockets. Only the sampler's thread touches it, and no call blocks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/ntp/network.h"
#include "core/measure/ntp/resolver.h"
#include "core/measure/nts/key_exchange.h"
#include "core/measure/nts/renewal.h"
#include "core/measure/nts/sealed_socket.h"

namespace vmclock::nts {

class Session {
 public:
  // `resolver` is given the NTP server's addresses with each new pair of keys, so there is no
  // address to poll without keys. `wake` is called from any thread when a key exchange is done.
  Session(KeyServer server, std::shared_ptr<ntp::Resolver> resolver, std::function<void()> wake)
      : server_(std::move(server)), resolver_(std::move(resolver)), wake_(std::move(wake)) {}

  enum class Event { kNone, kNewKeys, kFailedExchange };

  // Starts a key exchange if one is due, and says how one has just ended.
  Event Advance(const std::vector<ntp::Address>& shunned, int64_t now_ns);
  int64_t due_ns() const;

  // For one request. The old keys stay in use until there are new ones.
  std::unique_ptr<ntp::Socket> Seal(std::unique_ptr<ntp::Socket> socket, const ntp::Address& server,
                                    const Epoch& epoch) const;
  bool has_keys() const { return association_ != nullptr; }

  // Whether it has yet to get keys, or is getting others just now.
  bool is_seeking(int64_t now_ns) const { return !has_keys() || exchange_ || now_ns >= due_ns(); }

  // Keys for a server that may not be polled never fail, so they are replaced without that.
  void NoteStanding(bool has_address, bool can_poll, bool failing);

  void NoteLostPoll(int64_t now_ns);

  // The server keeps answering that it has no time for us, so another of the name's is wanted.
  void NoteRefusals() { wants_replacement_ = true; }
  void NoteUsableReply();

  // Of the latest key exchange, unless the keys in use have worked since.
  const Failure& failure() const { return failure_; }

 private:
  void NoteReplies();
  bool Finish(const KeyExchange::Outcome& outcome, int64_t now_ns);

  const KeyServer server_;
  const std::shared_ptr<ntp::Resolver> resolver_;
  const std::function<void()> wake_;
  Renewal renewal_;
  // Apart from `renewal_`, so that a search for another server adds nothing to this one's back-off.
  Renewal replacement_;
  bool wants_replacement_ = false;
  bool is_unused_ = false;
  std::optional<KeyExchange> exchange_;
  bool is_replacing_ = false;  // what that exchange is for
  size_t attempts_ = 0;
  KnownNames known_;
  std::vector<ntp::Address> left_to_others_;  // by the latest exchange
  std::shared_ptr<Association> association_;
  Failure failure_;
};

}  // namespace vmclock::nts
