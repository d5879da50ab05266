#include "core/measure/ntp/server.h"

#include <algorithm>

#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

constexpr int kMissesToGiveUp = 3;
constexpr int64_t kShortestLookupGapNs = kNsPerSec;
constexpr int64_t kLongestLookupGapNs = 16 * kNsPerSec;

// A flood of junk may not keep the thread from the other servers.
constexpr int kMostPacketsAtOnce = 16;

bool IsStray(Trouble trouble) {
  return trouble >= Trouble::kFromElsewhere && trouble <= Trouble::kWrongMode;
}

bool Has(const std::vector<Address>& addresses, const Address& address) {
  return std::find(addresses.begin(), addresses.end(), address) != addresses.end();
}

}  // namespace

measure::Plan PlanOf(const std::vector<ServerName>& names) {
  std::string key = "ntp";
  for (const ServerName& name : names) key += " " + name.host + " " + std::to_string(name.port);
  return {"vmclock-ntp", key, [names](const std::function<void()>& wake) {
            const auto all = std::make_shared<Server::List>();
            measure::References references;
            for (const ServerName& name : names) {
              auto server = std::make_unique<Server>(name, all, wake);
              all->push_back(server.get());
              references.push_back(std::move(server));
            }
            return references;
          }};
}

Server::Server(ServerName name, std::shared_ptr<const List> all, std::function<void()> wake)
    : Reference(kPublic), name_(std::move(name)), all_(std::move(all)), wake_(std::move(wake)) {}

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

std::optional<measure::Exchange> Server::Collect(int64_t now_ns) {
  if (link_) Receive();
  if (const std::optional<Arrival> arrival = std::exchange(arrival_, std::nullopt)) {
    awaiting_reply_ = false;
    if (arrival->trouble == Trouble::kNone) {
      Accept(*arrival, now_ns);
      return arrival->exchange;
    }
    EndRound(arrival->trouble, arrival->error_code, now_ns);
  } else if (link_ && now_ns >= due_ns()) {
    EndRound(stray_ == Trouble::kNone ? Trouble::kSilent : stray_, 0, now_ns);
  }
  return std::nullopt;
}

void Server::Advance(int64_t now_ns) {
  if (!link_) Locate(now_ns);
  if (!may_poll()) return;
  pace().set_manners(report_.address->IsLocal() ? kLocal : kPublic);
  if (!link_ && now_ns >= pace().due_ns()) {
    pace().BeginPoll(now_ns);
    link_.emplace(*report_.address);
    replies_ = 0;
    stray_ = Trouble::kNone;
  }
  if (link_ && !awaiting_reply_) Send(now_ns);
}

void Server::Abandon(int64_t now_ns) {
  if (link_) pace().EndPoll(now_ns, measure::Pace::Result::kLost);
  link_.reset();
  awaiting_reply_ = false;
}

int64_t Server::due_ns() const {
  if (link_) return link_->sent_ns() + std::clamp(pace().poll_ns(), 250 * kNsPerMs, 2 * kNsPerSec);
  return std::min(lookup_ ? INT64_MAX : lookup_due_ns_, may_poll() ? pace().due_ns() : INT64_MAX);
}

void Server::Watch(std::vector<pollfd>* descriptors) const {
  if (link_) descriptors->push_back({link_->fd(), POLLIN, 0});
}

measure::ReferenceReport Server::report() const {
  return {report_.address ? report_.address->Text() : "",
          static_cast<int>(report_.trouble),
          report_.error_code,
          0,
          report_.reachable,
          report_.stratum,
          report_.round_trip_ns,
          report_.ignored,
          static_cast<int>(report_.last_ignored)};
}

// Starts a lookup if one is due, and takes the result of one that is done.
void Server::Locate(int64_t now_ns) {
  if (!lookup_ && now_ns >= lookup_due_ns_) lookup_ = Lookup::Start(name_, wake_);
  const auto taken = [&](const Address& address) {
    return std::any_of(all_->begin(), all_->end(), [&](const Server* other) {
      return other != this && other->report_.address == address;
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
  pace().Restart();
}

void Server::Accept(const Arrival& arrival, int64_t now_ns) {
  report_.trouble = Trouble::kNone;
  report_.reachable = true;
  report_.stratum = arrival.stratum;
  if (replies_ == 0 || arrival.round_trip_ns < report_.round_trip_ns) {
    report_.round_trip_ns = arrival.round_trip_ns;
  }
  // The first request of a round wakes both ends, so the later ones have the shortest trips.
  const int requests = report_.address->IsLocal() && !pace().sparing() ? 3 : 1;
  if (++replies_ >= requests) EndRound(Trouble::kNone, 0, now_ns);
}

void Server::Send(int64_t now_ns) {
  awaiting_reply_ = true;
  if (const int error_code = link_->Send()) EndRound(Trouble::kCannotSend, error_code, now_ns);
}

void Server::EndRound(Trouble trouble, int error_code, int64_t now_ns) {
  link_.reset();
  awaiting_reply_ = false;
  const bool answered = replies_ > 0;
  using Result = measure::Pace::Result;
  pace().EndPoll(now_ns, trouble == Trouble::kSlowDown ? Result::kRateLimited
                         : answered                    ? Result::kAnswered
                                                       : Result::kLost);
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
