#include "core/measure/ntp/server.h"

#include <algorithm>

#include "core/measure/ntp/udp_network.h"
#include "core/os_clock.h"

namespace vmclock::ntp {
namespace {

using Result = measure::PollScheduler::Result;

// A poll is given up after a few round trips, but its reply is welcome for much longer.
constexpr int64_t kShortestPatienceNs = 400 * kNsPerMs;
constexpr int64_t kShortestUrgentPatienceNs = 40 * kNsPerMs;
constexpr int64_t kLongestWaitNs = 8 * kNsPerSec;
constexpr size_t kMostRequests = 8;
constexpr size_t kMostFreshRequests = 16;

// A flood of junk may not keep the thread from the other servers.
constexpr int kMostPacketsAtOnce = 16;

bool CameInPacket(NtpError error) { return error >= NtpError::kFromElsewhere; }
bool IsStray(NtpError error) { return CameInPacket(error) && error <= NtpError::kWrongMode; }

Result ResultOf(NtpError error) {
  if (error == NtpError::kSlowDown) return Result::kRateLimited;
  // A code that we do not know may be a complaint, so it gets the back-off of a lost packet.
  if (error == NtpError::kUnknownKiss) return Result::kLost;
  return CameInPacket(error) && !IsStray(error) ? Result::kUnusable : Result::kLost;
}

NtpWarning WarningOf(const Reply& reply) {
  if (reply.reference_kind != ReferenceKind::kSource) return NtpWarning::kOwnClock;
  return reply.stratum > 1 && !reply.has_dispersion ? NtpWarning::kNoDispersion : NtpWarning::kNone;
}

}  // namespace

measure::Plan PlanOf(const std::vector<ServerName>& names, const Options& options) {
  std::string key = "ntp " + std::to_string(options.quorum.value_or(0));
  key += options.trust_own_clock ? " trusting" : " wary";
  key += options.local ? " local" : " anywhere";
  for (const ServerName& name : names) {
    key += (name.is_pool ? " pool:" : " ") + name.host + " " + std::to_string(name.port) + " " +
           std::to_string(name.nts_port);
  }
  if (options.issuers) key += " " + options.issuers->Key();

  const auto make_servers = [names, options](const std::function<void()>& wake) {
    return MakeServers(names, options, std::make_shared<UdpNetwork>(), wake);
  };
  return {"vmclock-ntp", key, make_servers, options.quorum};
}

measure::References MakeServers(const std::vector<ServerName>& names, const Options& options,
                                const std::shared_ptr<Network>& network,
                                const std::function<void()>& wake) {
  const auto all = std::make_shared<Locator::List>();
  const auto claims = std::make_shared<nts::AddressClaims>();
  measure::References servers;
  for (size_t name_index = 0; name_index < names.size(); name_index++) {
    const ServerName& name = names[name_index];
    auto resolver = std::make_shared<Resolver>(name, wake);
    const auto pool = std::make_shared<Pool>();
    for (size_t i = 0; i < (name.is_pool ? kPoolMembers : 1); i++) {
      std::unique_ptr<nts::Session> session;
      if (name.nts_port != 0) {
        // Keys are for one server, so each member of a pool exchanges its own.
        resolver = std::make_shared<Resolver>();
        const size_t member = claims->Join(name_index);
        session = std::make_unique<nts::Session>(
            nts::KeyServer{name, i, claims, member, options.issuers, options.local}, resolver,
            wake);
      }
      servers.push_back(std::make_unique<Server>(resolver, std::move(session), pool, options, all,
                                                 network, wake));
    }
  }
  return servers;
}

Server::Server(std::shared_ptr<Resolver> resolver, std::unique_ptr<nts::Session> session,
               std::shared_ptr<Pool> pool, const Options& options,
               const std::shared_ptr<Locator::List>& all, std::shared_ptr<Network> network,
               std::function<void()> wake)
    : Reference(kPublic, network->JitterSeed()),
      options_(options),
      network_(std::move(network)),
      wake_(std::move(wake)),
      pool_(std::move(pool)),
      index_in_pool_(pool_->Join(&scheduler())),
      session_(std::move(session)),
      locator_(std::move(resolver), pool_.get(), all) {
  all->push_back(&locator_);
}

std::optional<measure::Exchange> Server::Collect(int64_t now_ns) {
  for (auto request = requests_.begin(); request != requests_.end();) {
    const std::optional<Arrival> arrival = AnswerOn(&*request);
    const bool is_awaited = step_ != Step::kIdle && &*request == &requests_.back();
    if (!arrival && (is_awaited || now_ns < request->sent_ns() + kLongestWaitNs)) {
      ++request;
      continue;
    }
    const Address server = request->server();
    if (arrival && arrival->error == NtpError::kNone && locator_.ReturnTo(server)) {
      const auto to_same = [&](const Request& earlier) { return earlier.server() == server; };
      if (std::any_of(requests_.begin(), request, to_same)) health_.NoteLoss();
      // A later request to the same address may yet have a quicker reply.
      requests_.erase(requests_.begin(), std::next(request));
      requests_.remove_if(std::not_fn(to_same));
      Accept(*arrival, now_ns);
      return arrival->exchange;
    }
    if (!arrival && locator_.address() == server) health_.NoteLoss();
    request = requests_.erase(request);
    if (!arrival || !(locator_.address() == server)) continue;
    // The server's own word holds, whichever request it answers.
    if (is_awaited || CameInPacket(arrival->error))
      Fail(arrival->error, ResultOf(arrival->error), arrival->error_code, now_ns);
  }

  if (step_ != Step::kIdle && now_ns >= requests_.back().sent_ns() + patience_ns()) {
    Fail(stray_ == NtpError::kNone ? NtpError::kSilent : stray_, Result::kLost, 0, now_ns);
  }
  health_.Advance(now_ns);
  return std::nullopt;
}

void Server::Advance(int64_t now_ns) {
  if (step_ == Step::kSecondDue) {
    step_ = Step::kAwaitingSecond;
    return Send(now_ns);
  }
  if (step_ != Step::kIdle) return;

  using Event = nts::Session::Event;
  const Event event = session_ ? session_->Advance(pool_->shunned(), now_ns) : Event::kNone;
  if (event == Event::kFailedExchange && !session_->has_keys()) pool_->NoteNoKeys(index_in_pool_);
  if (event == Event::kNewKeys) {
    should_move_on_ = !locator_.is_current();
    scheduler().Hurry();
  }
  locator_.Advance(health_.reachable(), scheduler().only_client(), now_ns);
  if (should_move_on_ || !locator_.usable()) {
    const std::optional<Address> before = locator_.address();
    if (locator_.MoveOn()) scheduler().TryElsewhere();
    should_move_on_ &= locator_.address() == before;
  }
  if (session_)
    session_->NoteStanding(locator_.address().has_value(), locator_.usable(), health_.failing());
  is_duplicate_ = error() == NtpError::kDuplicate;
  const bool is_starting =
      session_ ? session_->is_seeking(now_ns) && !is_duplicate_ : error() == NtpError::kLookingUp;
  pool_->set_has_address(index_in_pool_, locator_.usable() || is_starting);
  if (!locator_.usable()) return;
  scheduler().set_limits(is_local() ? kLocal : kPublic);
  if (now_ns < scheduler().due_ns()) return;
  scheduler().BeginPoll(now_ns);
  scheduler().ExpectReplyBy(now_ns + patience_ns());
  step_ = Step::kAwaitingFirst;
  stray_ = NtpError::kNone;
  Send(now_ns);
}

void Server::Abandon() {
  if (step_ != Step::kIdle) scheduler().Hurry();
  requests_.clear();
  fresh_requests_.clear();
  step_ = Step::kIdle;
}

void Server::Watch(std::vector<pollfd>* descriptors) const {
  for (const Request& request : requests_) descriptors->push_back({request.fd(), POLLIN, 0});
  for (const auto& [round, request] : fresh_requests_)
    descriptors->push_back({request.fd(), POLLIN, 0});
}

int64_t Server::due_ns() const {
  if (step_ != Step::kIdle) return requests_.back().sent_ns() + patience_ns();
  return std::min({locator_.due_ns(), locator_.usable() ? scheduler().due_ns() : INT64_MAX,
                   health_.due_ns(), session_ ? session_->due_ns() : INT64_MAX});
}

FreshSupport Server::fresh_support() const {
  if (!locator_.usable()) return FreshSupport::kStarting;
  return is_local() ? FreshSupport::kMeasured : FreshSupport::kPublicServers;
}

void Server::SendFresh(uint64_t round, int64_t now_ns) {
  if (fresh_requests_.size() == kMostFreshRequests) fresh_requests_.erase(fresh_requests_.begin());
  const auto entry = fresh_requests_.try_emplace(round, NewRequest(now_ns)).first;
  if (entry->second.Send() != 0) fresh_requests_.erase(entry);
}

std::optional<measure::FreshExchange> Server::CollectFresh(int64_t now_ns) {
  std::optional<measure::FreshExchange> newest;
  for (auto entry = fresh_requests_.begin(); entry != fresh_requests_.end();) {
    auto& [round, request] = *entry;
    const bool is_wanted =
        locator_.address() == request.server() && now_ns < request.sent_ns() + kLongestWaitNs;
    const std::optional<Arrival> arrival = is_wanted ? AnswerOn(&request) : std::nullopt;
    const NtpError error = arrival ? arrival->error : NtpError::kSilent;
    // Any other trouble is left for the regular polls to find.
    if (error == NtpError::kSlowDown || error == NtpError::kDenied) {
      fresh_requests_.clear();
      Fail(error, ResultOf(error), 0, now_ns);
      return newest;
    }
    if (error == NtpError::kNone) newest = {round, arrival->exchange};
    entry = is_wanted && !arrival ? std::next(entry) : fresh_requests_.erase(entry);
  }
  if (newest)
    fresh_requests_.erase(fresh_requests_.begin(), fresh_requests_.lower_bound(newest->round));
  return newest;
}

bool Server::has_vote() const { return !is_duplicate_ && pool_->HasVote(index_in_pool_); }

measure::SelfReport Server::report() const {
  measure::SelfReport report = report_;
  report.reachable = health_.reachable();
  report.error = CodeOf(error());
  if (locator_.address()) {
    report.address = locator_.address()->Text();
  } else {
    report.error_code = locator_.error_code();
  }
  if (session_ && session_->failure() && error() != NtpError::kDuplicate) {
    report.error = CodeOf(session_->failure().error);
    report.cause = session_->failure().cause;
  }
  return report;
}

// Reads past whatever is no answer to the request.
std::optional<Arrival> Server::AnswerOn(Request* request) {
  for (int i = 0; i < kMostPacketsAtOnce; i++) {
    std::optional<Arrival> arrival = request->Receive();
    if (!arrival) break;
    if (arrival->error == NtpError::kNone) arrival->error = Vet(arrival->reply);
    if (CameInPacket(arrival->error)) {
      report_.ignored++;
      report_.last_ignored = CodeOf(arrival->error);
    }
    if (!IsStray(arrival->error)) return arrival;
    stray_ = arrival->error;
  }
  return std::nullopt;
}

NtpError Server::Vet(const Reply& reply) const {
  if (options_.trust_own_clock || reply.reference_kind == ReferenceKind::kSource)
    return NtpError::kNone;
  if (reply.reference_kind == ReferenceKind::kSmoothing) return NtpError::kSmoothing;
  // At stratum 1, its operator has declared that clock to be the reference.
  return reply.stratum == 1 ? NtpError::kNone : NtpError::kOwnClock;
}

void Server::Accept(const Arrival& arrival, int64_t now_ns) {
  const bool is_second = step_ == Step::kAwaitingSecond;
  if (!is_second || arrival.round_trip_ns < report_.round_trip_ns)
    report_.round_trip_ns = arrival.round_trip_ns;
  report_.stratum = arrival.reply.stratum;
  report_.warning = CodeOf(WarningOf(arrival.reply));
  health_.NoteReply();
  pool_->NoteReply(index_in_pool_);
  if (session_) session_->NoteUsableReply();
  should_move_on_ = false;
  if (step_ != Step::kIdle && !requests_.empty()) return;

  // The first request of a poll wakes both ends, so a second has the shorter trip.
  const bool wants_second = step_ == Step::kAwaitingFirst && is_local() && !scheduler().sparing();
  step_ = wants_second ? Step::kSecondDue : Step::kIdle;
  if (!wants_second) scheduler().EndPoll(now_ns, Result::kAnswered);
}

void Server::Fail(NtpError error, Result result, int error_code, int64_t now_ns) {
  const bool was_second = std::exchange(step_, Step::kIdle) == Step::kAwaitingSecond;
  const bool is_lost = result == Result::kLost || result == Result::kNotSent;
  if (was_second && (is_lost || error == NtpError::kUnsynchronized))
    return scheduler().EndPoll(now_ns, Result::kPartlyAnswered);

  scheduler().EndPoll(now_ns, result);
  health_.NoteFailedPoll(error);
  if (session_ && is_lost) session_->NoteLostPoll(now_ns);
  if (result != Result::kRateLimited) pool_->NoteFailedPoll(index_in_pool_);
  should_move_on_ = health_.failing();
  if (session_ && should_move_on_ && result == Result::kUnusable) session_->NoteRefusals();
  report_.error_code = error_code;
  if (error == NtpError::kDenied) pool_->Shun(*locator_.address());
  // Smoothing begins when a server has found its time to be wrong, by an amount that it keeps back.
  if (error == NtpError::kSmoothing) Retract();
}

void Server::Send(int64_t now_ns) {
  if (requests_.size() == kMostRequests) requests_.pop_front();
  health_.NoteRequest(now_ns);
  const int error_code = requests_.emplace_back(NewRequest(now_ns)).Send();
  if (error_code == 0) return;
  requests_.pop_back();
  Fail(NtpError::kCannotSend, Result::kNotSent, error_code, now_ns);
  // There may be another address to try at once.
  wake_();
}

// Every request is made here, so none goes to an NTS server unsealed.
Request Server::NewRequest(int64_t now_ns) const {
  const Address& address = *locator_.address();
  std::unique_ptr<Socket> socket = network_->OpenSocket(address);
  if (session_) socket = session_->Seal(std::move(socket), address, epoch());
  return Request(std::move(socket), address, now_ns);
}

int64_t Server::patience_ns() const {
  const bool is_urgent = scheduler().urgent() && is_local() && health_.reachable();
  const int64_t shortest_ns = is_urgent ? kShortestUrgentPatienceNs : kShortestPatienceNs;
  return std::clamp(3 * report_.round_trip_ns, shortest_ns, kLongestWaitNs);
}

NtpError Server::error() const {
  if (!locator_.address() && session_ && !session_->has_keys()) {
    const nts::NtsError failure = session_->failure().error;
    if (failure == nts::NtsError::kNone) return NtpError::kExchangingKeys;
    return failure == nts::NtsError::kNoAddressLeft ? NtpError::kDuplicate
                                                    : NtpError::kLookupFailed;
  }
  if (!locator_.address()) return locator_.error();
  return health_.Diagnose(scheduler().slowed(), report_.round_trip_ns);
}

}  // namespace vmclock::ntp
