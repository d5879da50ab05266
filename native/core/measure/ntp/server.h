// Our side of the talk with one server: finds it, polls it, and keeps what it proves. It never
// blocks, and only the sampler's thread touches it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/measure/history.h"
#include "core/measure/majority.h"
#include "core/measure/ntp/address.h"
#include "core/measure/ntp/link.h"
#include "core/measure/pace.h"

namespace vmclock::ntp {

struct Settings {
  int64_t poll_ns;
  int64_t wander_ppb;
};

// For diagnostics.
struct ServerReport {
  std::optional<Address> address;
  Trouble trouble = Trouble::kLookingUp;  // with its latest round
  int error_code = 0;                     // errno, or getaddrinfo's for a failed lookup
  bool reachable = false;                 // whether it answered one of its last three rounds
  bool agrees = false;
  int64_t poll_ns = 0;
  std::optional<Reply> reply;  // the latest good one
  int64_t round_trip_ns = 0;   // the shortest of that round
  int64_t replied_ns = 0;      // on the monotonic clock
  uint64_t contradictions = 0;
  uint64_t ignored = 0;
  Trouble last_ignored = Trouble::kNone;
};

class Server {
 public:
  // `wake` may be called from any thread, to have Advance called.
  Server(ServerName name, std::function<void()> wake)
      : name_(std::move(name)), wake_(std::move(wake)) {}

  // The sampler calls these three in turn. Between Receive and Digest it checks that the VM has not
  // moved, and calls Forget if it has, or Discard if it cannot tell.
  void Receive();
  void Digest(const Settings& settings, int64_t now_ns);
  void Advance(const Settings& settings, const std::vector<std::unique_ptr<Server>>& all,
               int64_t now_ns);

  // Drops every sample, the exchange under way too, and measures again.
  void Forget(int64_t now_ns);
  void Discard(int64_t now_ns);

  // What to wait for: this descriptor (or -1), or this time on the monotonic clock.
  int fd() const { return link_ ? link_->fd() : -1; }
  int64_t due_ns() const;

  Voter voter() const;
  bool is_duplicate() const { return report_.trouble == Trouble::kDuplicate; }
  const ServerReport& report() const { return report_; }

 private:
  void Locate(const std::vector<std::unique_ptr<Server>>& all, int64_t now_ns);
  void MoveTo(const Address& address);
  void Accept(const Arrival& arrival, const Settings& settings, int64_t now_ns);
  void Send(int64_t now_ns);
  void EndRound(Trouble trouble, int error_code, int64_t now_ns);
  bool may_poll() const;

  const ServerName name_;
  const std::function<void()> wake_;
  ServerReport report_;
  History history_;
  Pace pace_;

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
