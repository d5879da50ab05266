// Our side of the talk with one server: finds it, polls it, and keeps what it proves. It never
// blocks, and only the sampler's thread touches it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/ntp/link.h"
#include "core/measure/sampler.h"

namespace vmclock::ntp {

constexpr measure::Manners kLocal = {0, 0, 8 * kNsPerMs, 4, 128};
constexpr measure::Manners kPublic = {64 * kNsPerSec, 2 * kNsPerSec, 2 * kNsPerSec, 2, 12};

// For diagnostics.
struct ServerReport {
  std::optional<Address> address;
  Trouble trouble = Trouble::kLookingUp;  // with its latest round
  int error_code = 0;                     // errno, or getaddrinfo's for a failed lookup
  bool reachable = false;                 // whether it answered one of its last three rounds
  int stratum = 0;
  int64_t round_trip_ns = 0;  // the shortest of its latest round
  uint64_t ignored = 0;
  Trouble last_ignored = Trouble::kNone;
};

// Clocks that name the same servers in the same order share a sampler.
measure::Plan PlanOf(const std::vector<ServerName>& names);

class Server final : public measure::Reference {
 public:
  using List = std::vector<const Server*>;

  // `all` is the list that it belongs to.
  Server(ServerName name, std::shared_ptr<const List> all, std::function<void()> wake);

  std::optional<measure::Exchange> Collect(int64_t now_ns) override;
  void Advance(int64_t now_ns) override;
  void Abandon(int64_t now_ns) override;
  void Watch(std::vector<pollfd>* descriptors) const override;
  int64_t due_ns() const override;
  bool has_vote() const override { return report_.trouble != Trouble::kDuplicate; }
  measure::ReferenceReport report() const override;

 private:
  void Receive();
  void Locate(int64_t now_ns);
  void MoveTo(const Address& address);
  void Accept(const Arrival& arrival, int64_t now_ns);
  void Send(int64_t now_ns);
  void EndRound(Trouble trouble, int error_code, int64_t now_ns);
  bool may_poll() const;

  const ServerName name_;
  const std::shared_ptr<const List> all_;
  const std::function<void()> wake_;
  ServerReport report_;

  std::shared_ptr<Lookup> lookup_;
  std::vector<Address> untried_;  // what else the name led to
  std::vector<Address> denied_;
  int64_t lookup_due_ns_ = 0;  // INT64_MAX while the address is answering
  int64_t lookup_gap_ns_ = 0;
  int missed_rounds_ = 0;

  // While a round is under way:
  std::optional<Link> link_;
  std::optional<Arrival> arrival_;
  bool awaiting_reply_ = false;
  int replies_ = 0;
  Trouble stray_ = Trouble::kNone;  // the latest packet that was no answer
};

}  // namespace vmclock::ntp
