#include "core/measure/nts/key_exchange.h"

#include <netdb.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/measure/ntp/pool.h"
#include "core/measure/nts/records.h"
#include "core/measure/nts/tls_client.h"
#include "core/os_clock.h"
#include "core/thread.h"

namespace vmclock::nts {
namespace {

using ntp::Address;
using Outcome = KeyExchange::Outcome;

// docs/nts.md and lib/clock/sources/ntp/nts-errors.ts state these two limits. The size counts all
// of TLS's own bytes too.
constexpr int64_t kLongestExchangeNs = 10 * kNsPerSec;
constexpr size_t kMostReceivedBytes = 256 * 1024;

// For an address that is not the last to try.
constexpr int64_t kConnectPatienceNs = 1500 * kNsPerMs;

Failure Resolve(const ntp::ServerName& name, NtsError if_not_found, std::vector<Address>* found) {
  const auto lookup = ntp::Lookup::Wait(name);
  *found = lookup->addresses();
  return found->empty() ? Failure{if_not_found, gai_strerror(lookup->error_code())} : Failure{};
}

// The members of a pool look its name up separately, and DNS may give each another order. Dealing
// the addresses out in a fixed order keeps two members from choosing one server.
std::vector<Address> ShareOf(const KeyServer& server, std::vector<Address> addresses) {
  if (!server.name.is_pool) return addresses;
  std::sort(addresses.begin(), addresses.end(), [](const Address& a, const Address& b) {
    return std::pair(a.is_v6(), a.Text()) < std::pair(b.is_v6(), b.Text());
  });
  std::vector<Address> share;
  size_t dealt_by_family[2] = {};
  for (const Address& address : addresses) {
    if (dealt_by_family[address.is_v6()]++ % ntp::kPoolMembers == server.index_in_pool)
      share.push_back(address);
  }
  return share;
}

Failure ConnectToAny(const KeyServer& server, const std::vector<Address>& addresses,
                     TcpConnection* connection, Address* peer, Outcome* outcome) {
  Failure failure;
  for (const Address& address : addresses) {
    const bool is_last = &address == &addresses.back();
    const Failure latest =
        connection->Connect(address, is_last ? kLongestExchangeNs : kConnectPatienceNs);
    if (!latest) {
      *peer = address;
      outcome->loaded_server = true;
      return {};
    }
    const bool was_sent = latest.error != NtsError::kCannotConnect;
    outcome->loaded_server |= was_sent && !server.local && !address.IsLocal();
    // That this host has no route for one family says less than what became of the other.
    if (was_sent || !failure) failure = latest;
  }
  return failure;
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
Failure FollowRedirect(const KeyResponse& response, bool may_be_local,
                       std::vector<Address>* addresses) {
  // The RFC says that a name is fully qualified, and the final dot keeps search domains off it.
  std::string host = response.ntp_host;
  const bool is_address =
      host.find(':') != host.npos || host.find_first_not_of("0123456789.") == host.npos;
  if (!is_address && host.back() != '.') host += '.';
  if (Failure failure = Resolve({host, response.ntp_port}, NtsError::kRedirectNotFound, addresses))
    return {failure.error, response.ntp_host + ": " + failure.cause};

  const auto is_forbidden = [&](const Address& address) {
    return !address.IsUnicast() || (address.IsLocal() && !may_be_local);
  };
  addresses->erase(std::remove_if(addresses->begin(), addresses->end(), is_forbidden),
                   addresses->end());
  return addresses->empty() ? Failure{NtsError::kRedirectForbidden, response.ntp_host} : Failure{};
}

Failure Exchange(const KeyServer& server, size_t attempt, const std::atomic<bool>* cancelled,
                 Outcome* outcome) {
  std::vector<Address> all;
  if (Failure failure =
          Resolve({server.name.host, server.name.nts_port}, NtsError::kNameNotFound, &all))
    return failure;
  std::vector<Address> addresses = ShareOf(server, all);
  if (addresses.empty()) return {NtsError::kNoAddressLeft};
  std::rotate(addresses.begin(), addresses.begin() + attempt % addresses.size(), addresses.end());
  // Before connecting, since this can take longer than a server will wait.
  ssl_ctx_st* const context = ContextFor(*server.issuers);

  TcpConnection connection(OsClockNs(CLOCK_MONOTONIC) + kLongestExchangeNs, kMostReceivedBytes,
                           cancelled);
  Address peer;
  if (Failure failure = ConnectToAny(server, addresses, &connection, &peer, outcome))
    return failure;
  TlsClient tls(&connection);
  if (Failure failure = tls.Handshake(context, server.name.host)) return failure;
  KeyResponse response;
  response.ntp_port = server.name.port;
  if (Failure failure = Converse(&tls, &response, &outcome->keys)) return failure;

  outcome->cookies = response.cookies;
  if (!response.ntp_host.empty())
    return FollowRedirect(response, server.local || peer.IsLocal(), &outcome->ntp_addresses);
  outcome->ntp_addresses = {peer.WithPort(response.ntp_port)};
  for (const Address& address : all)
    outcome->aliases.push_back(address.WithPort(response.ntp_port));
  return {};
}

}  // namespace

KeyExchange::KeyExchange(const KeyServer& server, size_t attempt,
                         const std::function<void()>& on_done) {
  const Error error = StartThread("vmclock-nts", [shared = shared_, server, attempt, on_done] {
    shared->outcome.failure = Exchange(server, attempt, &shared->cancelled, &shared->outcome);
    shared->done = true;
    on_done();
  });
  if (!error) return;
  shared_->outcome.failure = {NtsError::kCannotConnect, std::strerror(error.found)};
  shared_->done = true;
}

}  // namespace vmclock::nts
