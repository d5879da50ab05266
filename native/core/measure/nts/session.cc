#include "core/measure/nts/session.h"

namespace vmclock::nts {

bool Session::Advance(int64_t now_ns) {
  NoteReplies();
  if (now_ns >= due_ns()) exchange_.emplace(server_, attempts_++, wake_);
  const KeyExchange::Outcome* outcome = exchange_ ? exchange_->outcome() : nullptr;
  if (outcome == nullptr) return false;
  const bool has_new_keys = Finish(*outcome, now_ns);
  exchange_.reset();
  return has_new_keys;
}

std::unique_ptr<ntp::Socket> Session::Seal(std::unique_ptr<ntp::Socket> socket,
                                           const ntp::Address& server, const Epoch& epoch) const {
  return std::make_unique<SealedSocket>(std::move(socket), server, association_, epoch);
}

void Session::NoteLostPoll(int64_t now_ns) {
  NoteReplies();
  renewal_.NoteLostPoll(now_ns);
}

void Session::NoteReplies() {
  if (!association_) return;
  if (std::exchange(association_->got_authentic_reply, false)) {
    renewal_.NoteAuthenticReply();
    failure_ = {};
  }
  if (std::exchange(association_->got_nak, false)) renewal_.NoteNak();
}

bool Session::Finish(const KeyExchange::Outcome& outcome, int64_t now_ns) {
  using Result = Renewal::Result;
  failure_ = outcome.failure;
  if (failure_) {
    const bool backs_off = outcome.loaded_server || failure_.error == NtsError::kNoAddressLeft;
    renewal_.NoteExchange(backs_off ? Result::kFailed : Result::kFailedCheaply, now_ns);
    return false;
  }
  renewal_.NoteExchange(Result::kNewKeys, now_ns);
  association_ =
      std::make_shared<Association>(Association{outcome.keys, CookieStore(outcome.cookies)});
  resolver_->Give(outcome.ntp_addresses, outcome.aliases);
  return true;
}

}  // namespace vmclock::nts
