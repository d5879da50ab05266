#include "core/measure/nts/session.h"

#include <algorithm>

namespace vmclock::nts {

Session::Event Session::Advance(const std::vector<ntp::Address>& shunned, int64_t now_ns) {
  NoteReplies();
  // That server may send this name to another NTP server, so the first must not be believed alone.
  if (!has_keys() && server_.claims->HasGivenKeys(left_to_others_)) {
    left_to_others_.clear();
    failure_ = {};
    renewal_ = {};
  }
  if (now_ns >= due_ns()) {
    is_replacing_ = now_ns < renewal_.due_ns();
    exchange_.emplace(server_, KeyExchange::Attempt{attempts_++, is_replacing_, shunned, known_},
                      wake_);
  }
  const KeyExchange::Outcome* outcome = exchange_ ? exchange_->outcome() : nullptr;
  if (outcome == nullptr) return Event::kNone;
  const bool has_new_keys = Finish(*outcome, now_ns);
  exchange_.reset();
  // The sampler publishes before it advances its servers, so the reason takes one more turn.
  if (failure_) wake_();
  return has_new_keys ? Event::kNewKeys : Event::kFailedExchange;
}

int64_t Session::due_ns() const {
  if (exchange_) return INT64_MAX;
  const bool wants_another = wants_replacement_ || is_unused_;
  return std::min(renewal_.due_ns(), wants_another ? replacement_.due_ns() : INT64_MAX);
}

void Session::NoteStanding(bool has_address, bool can_poll, bool failing) {
  using Standing = AddressClaims::Standing;
  if (!has_keys()) return;
  is_unused_ = !can_poll;
  // A server that has refused this member still has its vote, so another would lose its own there.
  const Standing in_use = failing || !can_poll ? Standing::kFailing : Standing::kWorking;
  server_.claims->set_standing(server_.member, has_address ? in_use : Standing::kUnused);
}

std::unique_ptr<ntp::Socket> Session::Seal(std::unique_ptr<ntp::Socket> socket,
                                           const ntp::Address& server, const Epoch& epoch) const {
  return std::make_unique<SealedSocket>(std::move(socket), server, association_, epoch);
}

void Session::NoteLostPoll(int64_t now_ns) {
  NoteReplies();
  renewal_.NoteLostPoll(now_ns);
}

void Session::NoteUsableReply() {
  wants_replacement_ = false;
  replacement_ = {};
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
  known_ = outcome.known;
  left_to_others_ = outcome.left_to_others;
  if (is_replacing_) {
    // New keys count as a failure too, until their server has given the time.
    replacement_.NoteExchange(Result::kFailed, now_ns);
    if (outcome.failure) return false;
  }
  failure_ = outcome.failure;
  if (failure_) {
    const bool is_surplus = failure_.error == NtsError::kNoAddressLeft && left_to_others_.empty();
    if (outcome.loaded_server || is_surplus) {
      renewal_.NoteExchange(Result::kFailed, now_ns);
    } else {
      renewal_.NoteCheapFailure(resolver_->longest_gap_ns(), now_ns);
    }
    return false;
  }
  renewal_.NoteExchange(Result::kNewKeys, now_ns);
  association_ =
      std::make_shared<Association>(Association{outcome.keys, CookieStore(outcome.cookies)});
  resolver_->Give(outcome.ntp_addresses, outcome.aliases);
  return true;
}

}  // namespace vmclock::nts
