// A clock to measure against, such as an NTP server or a hardware clock. The poller knows no more
// of it than this.
#pragma once

#include <poll.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/fresh/record.h"
#include "core/measure/exchange.h"
#include "core/measure/poll_scheduler.h"
#include "core/page/page_reader.h"
#include "core/time/counter.h"

namespace vmclock::measure {

// For diagnostics. The poller passes it on unread. The codes are those of the reference's own
// kind.
struct SelfReport {
  std::string address;              // what its name led to, if anything
  std::string_view error = "None";  // of its latest poll
  int error_code = 0;               // the C library's, where the error has one
  std::string cause;                // for people, in place of the words for `error_code`
  int64_t detail = 0;               // a number that goes with the error
  bool reachable = false;
  int stratum = 0;
  int64_t round_trip_ns = 0;
  uint64_t ignored = 0;                    // answers that were not used,
  std::string_view last_ignored = "None";  // and the error of the last of them
  std::string_view warning = "None";       // why its time may be false although it is used
};

// The budget for fresh timestamps: one request to a reference in each slot, and this many at once
// after a rest. The usual slot takes a quarter of the 1,024 packets a second that EC2 allows.
constexpr int64_t kFreshSlotNs = 4 * kNsPerMs;
constexpr int kFreshBurst = 4;

struct FreshExchange {
  uint64_t round;
  Exchange exchange;
};

// Only the sampler's thread touches it, and no call may block for long. Each turn of the poller
// calls Collect, checks that the VM has not moved, and calls Advance.
class Reference {
 public:
  explicit Reference(const PollLimits& limits,
                     uint32_t jitter_seed = static_cast<uint32_t>(ReadCounter()))
      : scheduler_(limits, jitter_seed) {}
  virtual ~Reference() = default;

  // Takes what has come. A clock that answers at once is read here, when its poll is due.
  virtual std::optional<Exchange> Collect(int64_t now_ns) = 0;

  // Sends what is due.
  virtual void Advance(int64_t /*now_ns*/) {}

  // Drops whatever is under way, since it may straddle a migration.
  virtual void Abandon() {}

  // What ends the sleep: one of these descriptors, or this time on the monotonic clock.
  virtual void Watch(std::vector<pollfd>* /*descriptors*/) const {}
  virtual int64_t due_ns() const { return scheduler_.due_ns(); }

  // The requests for fresh timestamps, which FreshRounds paces. They are no part of any poll, but
  // Abandon, Watch and due_ns cover them too. CollectFresh gives the latest round that has come.
  virtual FreshSupport fresh_support() const = 0;
  virtual int64_t fresh_slot_ns() const { return kFreshSlotNs; }
  virtual void SendFresh(uint64_t round, int64_t now_ns) = 0;
  virtual std::optional<FreshExchange> CollectFresh(int64_t now_ns) = 0;

  // False for a second name of a clock that is in the list already.
  virtual bool has_vote() const { return true; }

  virtual SelfReport report() const = 0;

  // The reference begins and ends each poll there, and the poller hurries it when it has to.
  PollScheduler& scheduler() { return scheduler_; }
  const PollScheduler& scheduler() const { return scheduler_; }

  // The page's, as of this turn. It tells the clones of one snapshot apart.
  void set_epoch(const Epoch& epoch) { epoch_ = epoch; }

  // Whether it has called Retract since the last time that this was asked.
  bool TakeRetraction() { return std::exchange(retracted_, false); }

 protected:
  const Epoch& epoch() const { return epoch_; }

  // Takes back every exchange before the one that Collect gives next, and with them the bound.
  void Retract() { retracted_ = true; }

 private:
  bool retracted_ = false;
  Epoch epoch_;
  PollScheduler scheduler_;
};

using References = std::vector<std::unique_ptr<Reference>>;

}  // namespace vmclock::measure
