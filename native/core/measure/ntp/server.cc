#include "core/measure/ntp/server.h"

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

constexpr int kMissesToGiveUp = 3;
constexpr int64_t kShortestLookupGapNs = kNsPerSec;
constexpr int64_t kLongestLookupGapNs = 16 * kNsPerSec;

// The last of those polls counts as missed this long after it was sent.
constexpr int64_t kGraceNs = 250 * kNsPerMs;

// A flood of junk may not keep the thread from the other servers.
constexpr int kMostPacketsAtOnce = 16;

bool IsStray(Trouble trouble) {
  return trouble >= Trouble::kFromElsewhere && trouble <= Trouble::kWrongMode;
}

bool Has(const std::vector<Address>& addresses, const Address& address) {
  return std::find(addresses.begin(), addresses.end(), address) != addresses.end();
}

}  // namespace

void Server::Receive() {
  for (int i = 0; i < kMostPacketsAtOnce && !arrival_; i++) {
    const std::optional<Arrival> arrival = link_->Receive();
    if (!arrival) return;
    if (arrival->trouble >= Trouble::kFromElsewhere) {
      report_.ignored++;
      report_.last_ignored = arrival->trouble;
    }
    if (IsStray(arrival->trouble)) {
      stray_ = arrival->trouble;
    } else {
      arrival_ = arrival;
    }
  }
}

void Server::Digest(const Settings& settings, int64_t now_ns) {
  if (const std::optional<Arrival> arrival = std::exchange(arrival_, std::nullopt)) {
    awaiting_reply_ = false;
    if (arrival->trouble == Trouble::kNone) return Accept(*arrival, settings, now_ns);
    EndRound(arrival->trouble, arrival->error_code, now_ns);
  } else if (link_ && now_ns >= due_ns()) {
    EndRound(stray_ == Trouble::kNone ? Trouble::kSilent : stray_, 0, now_ns);
  }
}

void Server::Advance(const Settings& settings, const std::vector<std::unique_ptr<Server>>& all,
                     int64_t now_ns) {
  if (!link_) Locate(all, now_ns);
  if (!may_poll()) return;
  pace_.Configure(report_.address->IsLocal(), settings.poll_ns);
  report_.poll_ns = pace_.poll_ns();
  if (!link_ && now_ns >= pace_.due_ns()) {
    pace_.BeginRound(now_ns);
    link_.emplace(*report_.address);
    replies_ = 0;
    stray_ = Trouble::kNone;
  }
  if (link_ && !awaiting_reply_) Send(now_ns);
}

void Server::Forget(int64_t now_ns) {
  Discard(now_ns);
  history_ = {};
  pace_.Restart();
}

void Server::Discard(int64_t now_ns) {
  // A kiss-o'-death is to be obeyed whenever it came.
  if (arrival_ && arrival_->trouble != Trouble::kNone) return;
  arrival_.reset();
  if (link_) pace_.EndRound(now_ns, /*answered=*/false);
  link_.reset();
  awaiting_reply_ = false;
}

int64_t Server::due_ns() const {
  if (link_) return link_->sent_ns() + pace_.timeout_ns();
  return std::min(lookup_ ? INT64_MAX : lookup_due_ns_, may_poll() ? pace_.due_ns() : INT64_MAX);
}

Voter Server::voter() const { return {&history_, kMissesToGiveUp * pace_.poll_ns() + kGraceNs}; }

// Starts a lookup if one is due, and takes the result of one that is done.
void Server::Locate(const std::vector<std::unique_ptr<Server>>& all, int64_t now_ns) {
  if (!lookup_ && now_ns >= lookup_due_ns_) lookup_ = Lookup::Start(name_, wake_);
  const auto taken = [&](const Address& address) {
    return std::any_of(all.begin(), all.end(), [&](const std::unique_ptr<Server>& other) {
      return other.get() != this && other->report_.address == address;
    });
  };

  if (lookup_ && lookup_->done()) {
    const std::shared_ptr<Lookup> lookup = std::move(lookup_);
    lookup_gap_ns_ = std::clamp(2 * lookup_gap_ns_, kShortestLookupGapNs, kLongestLookupGapNs);
    lookup_due_ns_ = report_.reachable ? INT64_MAX : now_ns + lookup_gap_ns_;
    untried_ = lookup->addresses();
    if (!report_.address && untried_.empty()) {
      report_.trouble = Trouble::kLookupFailed;
      report_.error_code = lookup->error_code();
    }
  }

  const bool in_need = !may_poll() || (!report_.reachable && missed_rounds_ > 0);
  while (in_need && !untried_.empty()) {
    const Address next = untried_.front();
    untried_.erase(untried_.begin());
    if (report_.address == next || Has(denied_, next)) continue;
    // One server under two names must not have two votes.
    if (!taken(next)) return MoveTo(next);
    if (!report_.address) report_.trouble = Trouble::kDuplicate;
  }
}

void Server::MoveTo(const Address& address) {
  if (!report_.address) report_.trouble = Trouble::kNone;
  report_.address = address;
  missed_rounds_ = 0;
  pace_.Restart();
}

void Server::Accept(const Arrival& arrival, const Settings& settings, int64_t now_ns) {
  const bool was_empty = history_.empty();
  const History::Outcome outcome = history_.Add(arrival.sample, settings.wander_ppb);
  const bool contradicted = outcome == History::Outcome::kContradicted;
  if (contradicted || outcome == History::Outcome::kRestarted || (was_empty && !history_.empty())) {
    pace_.WarmUp();
  }

  report_.contradictions += contradicted;
  report_.trouble = Trouble::kNone;
  report_.reachable = true;
  report_.reply = arrival.sample.reply;
  report_.replied_ns = now_ns;
  if (replies_ == 0 || arrival.round_trip_ns < report_.round_trip_ns) {
    report_.round_trip_ns = arrival.round_trip_ns;
  }
  if (++replies_ == pace_.requests_per_round()) EndRound(Trouble::kNone, 0, now_ns);
}

void Server::Send(int64_t now_ns) {
  awaiting_reply_ = true;
  if (const int error_code = link_->Send()) EndRound(Trouble::kCannotSend, error_code, now_ns);
}

void Server::EndRound(Trouble trouble, int error_code, int64_t now_ns) {
  link_.reset();
  awaiting_reply_ = false;
  const bool answered = replies_ > 0;
  pace_.EndRound(now_ns, answered);
  if (trouble == Trouble::kSlowDown) pace_.SlowDown();
  if (trouble == Trouble::kDenied) denied_.push_back(*report_.address);

  if (!answered || trouble >= Trouble::kSlowDown) {
    report_.trouble = trouble;
    report_.error_code = error_code;
  }
  // A server that asks us to slow down is there, and its name need not be tried again.
  missed_rounds_ =
      answered || trouble == Trouble::kSlowDown ? 0 : std::min(missed_rounds_ + 1, kMissesToGiveUp);
  if (missed_rounds_ == kMissesToGiveUp || trouble == Trouble::kDenied) report_.reachable = false;
  if (report_.reachable) {
    lookup_due_ns_ = INT64_MAX;
    lookup_gap_ns_ = 0;
  } else if (lookup_due_ns_ == INT64_MAX) {
    lookup_due_ns_ = now_ns;
  }
}

bool Server::may_poll() const { return report_.address && !Has(denied_, *report_.address); }

}  // namespace vmclock::ntp
