// Polls one NTP server, and says what is wrong if it gives no time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "core/codes.h"
#include "core/measure/ntp/health.h"
#include "core/measure/ntp/locator.h"
#include "core/measure/ntp/pool.h"
#include "core/measure/ntp/request.h"
#include "core/measure/nts/session.h"
#include "core/measure/sampler.h"

namespace vmclock::ntp {

constexpr measure::PollLimits kLocal = {0, 0, 4 * kNsPerMs, 4, 128, 128 * kNsPerSec};
constexpr measure::PollLimits kPublic = {64 * kNsPerSec,  2 * kNsPerSec, 2 * kNsPerSec, 2, 32,
                                         1024 * kNsPerSec};

struct Options {
  std::optional<size_t> quorum = {};
  bool trust_own_clock = false;
  bool local = false;                                // whatever the addresses look like
  std::shared_ptr<const nts::Issuers> issuers = {};  // needed if the servers use NTS
};

// Why a server that is believed may be wrong.
VMCLOCK_CODES(NtpWarning, kNone, kOwnClock, kNoDispersion)

// Clocks share a sampler if they name the same servers, in the same order, with the same options.
measure::Plan PlanOf(const std::vector<ServerName>& names, const Options& options = {});

// One for each name, or kPoolMembers for a pool's. `wake` is as in measure::Plan.
measure::References MakeServers(const std::vector<ServerName>& names, const Options& options,
                                const std::shared_ptr<Network>& network,
                                const std::function<void()>& wake);

class Server final : public measure::Reference {
 public:
  // `session` is null for plain NTP.
  Server(std::shared_ptr<Resolver> resolver, std::unique_ptr<nts::Session> session,
         std::shared_ptr<Pool> pool, const Options& options,
         const std::shared_ptr<Locator::List>& all, std::shared_ptr<Network> network,
         std::function<void()> wake);

  std::optional<measure::Exchange> Collect(int64_t now_ns) override;
  void Advance(int64_t now_ns) override;
  void Abandon() override;
  void Watch(std::vector<pollfd>* descriptors) const override;
  int64_t due_ns() const override;
  FreshSupport fresh_support() const override;
  void SendFresh(uint64_t round, int64_t now_ns) override;
  std::optional<measure::FreshExchange> CollectFresh(int64_t now_ns) override;
  bool has_vote() const override;
  measure::SelfReport report() const override;

 private:
  enum class Step { kIdle, kAwaitingFirst, kSecondDue, kAwaitingSecond };

  std::optional<Arrival> AnswerOn(Request* request);
  NtpError Vet(const Reply& reply) const;
  void Accept(const Arrival& arrival, int64_t now_ns);
  void Fail(NtpError error, measure::PollScheduler::Result result, int error_code, int64_t now_ns);
  void Send(int64_t now_ns);
  Request NewRequest(int64_t now_ns) const;
  int64_t patience_ns() const;
  bool is_local() const { return options_.local || locator_.address()->IsLocal(); }
  NtpError error() const;

  const Options options_;
  const std::shared_ptr<Network> network_;
  const std::function<void()> wake_;
  const std::shared_ptr<Pool> pool_;
  const size_t index_in_pool_;
  const std::unique_ptr<nts::Session> session_;
  Locator locator_;
  Health health_;
  measure::SelfReport report_;

  Step step_ = Step::kIdle;
  std::list<Request>
      requests_;  // unanswered, the oldest first. A poll that is given up leaves its own
  std::map<uint64_t, Request> fresh_requests_;  // unanswered, by round
  NtpError stray_ = NtpError::kNone;            // the latest packet of this poll that was no answer
  bool should_move_on_ = false;
  bool is_duplicate_ = false;  // as of the last time that it looked for an address of its own
};

}  // namespace vmclock::ntp
