#include "core/measure/nts/key_exchange.h"

#include <netdb.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/measure/nts/records.h"
#include "core/measure/nts/tls_client.h"
#include "core/os_clock.h"
#include "core/thread.h"

namespace vmclock::nts {
namespace {

using ntp::Address;
using Attempt = KeyExchange::Attempt;
using Outcome = KeyExchange::Outcome;

// docs/nts.md and lib/clock/sources/ntp/nts-errors.ts state these two limits. The size counts all
// of TLS's own bytes too.
constexpr int64_t kLongestExchangeNs = 10 * kNsPerSec;
constexpr size_t kMostReceivedBytes = 256 * 1024;

// For an address that is not the last to try.
constexpr int64_t kConnectPatienceNs = 1500 * kNsPerMs;

Failure Resolve(const ntp::ServerName& name, NtsError if_not_found, KnownName* known) {
  const auto lookup = ntp::Lookup::Wait(name);
  if (!lookup->addresses().empty()) *known = {name.host, lookup->addresses()};
  if (known->host == name.host && !known->addresses.empty()) return {};
  return {if_not_found, gai_strerror(lookup->error_code())};
}

// The addresses to try, in order.
std::vector<Address> ChoicesOf(const KeyServer& server, const Attempt& attempt,
                               std::vector<Address> addresses) {
  const std::optional<Address> kept = server.claims->KeptBy(server.member);
  if (server.name.is_pool) {
    const auto is_v6 = [](const Address& address) { return address.is_v6(); };
    const size_t v6 = std::count_if(addresses.begin(), addresses.end(), is_v6);
    // So that no more members call on the pool than it has servers.
    if (!kept && server.index_in_pool >= std::max(v6, addresses.size() - v6)) return {};
    // DNS may give each member another order, and each should begin at an address of its own.
    std::sort(addresses.begin(), addresses.end(), [](const Address& a, const Address& b) {
      return std::pair(a.is_v6(), a.Text()) < std::pair(b.is_v6(), b.Text());
    });
  }
  const size_t first = (server.index_in_pool + attempt.number) % addresses.size();
  std::rotate(addresses.begin(), addresses.begin() + first, addresses.end());
  const auto is_left_out = [&](const Address& address) {
    const auto is_on_host = [&](const Address& ntp) { return address.WithPort(ntp.port()) == ntp; };
    return (attempt.elsewhere && kept == address) ||
           std::any_of(attempt.shunned.begin(), attempt.shunned.end(), is_on_host) ||
           !server.claims->IsFree(server.member, address, {});
  };
  addresses.erase(std::remove_if(addresses.begin(), addresses.end(), is_left_out), addresses.end());
  return addresses;
}

// Connects to the first of `addresses` that is free and answers, and claims it.
Failure ConnectToFree(const KeyServer& server, const std::vector<Address>& addresses,
                      const std::vector<Address>& unshared, TcpConnection* connection,
                      Address* peer, Outcome* outcome) {
  const auto is_free = [&](const Address& address) {
    return server.claims->IsFree(server.member, address, unshared);
  };
  Failure failure{NtsError::kNoAddressLeft};
  for (auto address = addresses.begin(); address != addresses.end(); ++address) {
    if (!is_free(*address)) continue;
    const bool is_last = std::none_of(address + 1, addresses.end(), is_free);
    if (const Failure latest =
            connection->Connect(*address, is_last ? kLongestExchangeNs : kConnectPatienceNs)) {
      const bool was_sent = latest.error != NtsError::kCannotConnect;
      outcome->loaded_server |= was_sent && !server.local && !address->IsLocal();
      // That this host has no route for one family says less than what became of the other.
      if (was_sent || failure.error == NtsError::kNoAddressLeft) failure = latest;
      continue;
    }
    outcome->loaded_server = true;
    if (!server.claims->Claim(server.member, *address, unshared)) continue;
    *peer = *address;
    return {};
  }
  return failure;
}

// A name keeps to a server of its own even while that is down, or the others would decide without
// its vote. If it can have none, it asks another name's, which may send each name to an NTP server
// of its own. Until it is told, it goes without a vote only while that server has given no keys.
Failure Connect(const KeyServer& server, const Attempt& attempt, const std::vector<Address>& all,
                TcpConnection* connection, Address* peer, Outcome* outcome) {
  const std::vector<Address> choices = ChoicesOf(server, attempt, all);
  const Failure failure = ConnectToFree(server, choices, all, connection, peer, outcome);
  if (!failure || attempt.elsewhere) return failure;
  // A pool's member has no vote while it waits, so it holds no address against a name that has.
  const bool waits = server.name.is_pool ? failure.error != NtsError::kNoAddressLeft
                                         : server.claims->Await(server.member, choices, all);
  if (waits) return failure;
  const Failure shared = ConnectToFree(server, choices, {}, connection, peer, outcome);
  if (!shared || server.claims->HasGivenKeys(choices)) return shared;
  outcome->left_to_others = choices;
  return {NtsError::kNoAddressLeft};
}

Failure Converse(TlsClient* tls, KeyResponse* response, Keys* keys) {
  if (Failure failure = tls->Write(KeyRequest())) return failure;
  Bytes bytes;
  while (!IsComplete(bytes)) {
    if (Failure failure = tls->Read(&bytes)) return failure;
    if (bytes.size() > kLongestResponseBytes) return {NtsError::kTooLong};
  }
  tls->Close();
  if (Failure failure = ParseResponse(bytes, response)) return failure;
  const auto export_key = [&](Direction direction, Key* key) {
    return tls->ExportKey(kExporterLabel, ExporterContext(direction), key);
  };
  if (Failure failure = export_key(Direction::kToServer, &keys->to_server)) return failure;
  return export_key(Direction::kFromServer, &keys->from_server);
}

// A public server may not aim this host's packets at its own network.
Failure FollowRedirect(const KeyResponse& response, bool may_be_local, Outcome* outcome) {
  // The RFC says that a name is fully qualified, and the final dot keeps search domains off it.
  std::string host = response.ntp_host;
  const bool is_address =
      host.find(':') != host.npos || host.find_first_not_of("0123456789.") == host.npos;
  if (!is_address && host.back() != '.') host += '.';
  KnownName& known = outcome->known.ntp_server;
  if (Failure failure = Resolve({host, response.ntp_port}, NtsError::kRedirectNotFound, &known))
    return {failure.error, response.ntp_host + ": " + failure.cause};

  for (const Address& address : known.addresses) {
    if (address.IsUnicast() && (may_be_local || !address.IsLocal()))
      outcome->ntp_addresses.push_back(address.WithPort(response.ntp_port));
  }
  if (outcome->ntp_addresses.empty()) return {NtsError::kRedirectForbidden, response.ntp_host};
  return {};
}

Failure Exchange(const KeyServer& server, const Attempt& attempt,
                 const std::atomic<bool>* cancelled, Outcome* outcome) {
  if (Failure failure = Resolve({server.name.host, server.name.nts_port}, NtsError::kNameNotFound,
                                &outcome->known.key_server))
    return failure;
  const std::vector<Address>& all = outcome->known.key_server.addresses;
  // Before connecting, since this can take longer than a server will wait.
  ssl_ctx_st* const context = ContextFor(*server.issuers);

  TcpConnection connection(OsClockNs(CLOCK_MONOTONIC) + kLongestExchangeNs, kMostReceivedBytes,
                           cancelled);
  Address peer;
  if (Failure failure = Connect(server, attempt, all, &connection, &peer, outcome)) return failure;
  TlsClient tls(&connection);
  if (Failure failure = tls.Handshake(context, server.name.host)) return failure;
  KeyResponse response;
  response.ntp_port = server.name.port;
  if (Failure failure = Converse(&tls, &response, &outcome->keys)) return failure;

  outcome->cookies = response.cookies;
  if (!response.ntp_host.empty())
    return FollowRedirect(response, server.local || peer.IsLocal(), outcome);
  outcome->ntp_addresses = {peer.WithPort(response.ntp_port)};
  for (const Address& address : all)
    outcome->aliases.push_back(address.WithPort(response.ntp_port));
  return {};
}

}  // namespace

KeyExchange::KeyExchange(const KeyServer& server, const Attempt& attempt,
                         const std::function<void()>& on_done) {
  shared_->outcome.known = attempt.known;
  const Error error = StartThread("vmclock-nts", [shared = shared_, server, attempt, on_done] {
    shared->outcome.failure = Exchange(server, attempt, &shared->cancelled, &shared->outcome);
    server.claims->Settle(server.member, !shared->outcome.failure);
    shared->done = true;
    on_done();
  });
  if (!error) return;
  shared_->outcome.failure = {NtsError::kCannotConnect, std::strerror(error.found)};
  shared_->done = true;
}

}  // namespace vmclock::nts
