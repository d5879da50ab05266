#include "core/measure/phc/hardware_clock.h"

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>

#include "core/time/timeline.h"

namespace vmclock::phc {
namespace {

using Result = measure::PollScheduler::Result;

// Hyper-V's clock counts in these, and so may be that much behind.
constexpr int64_t kResolutionNs = 100;

// A page whose error is larger has nothing to tell, and the sums stay in range.
constexpr int64_t kLargestPageErrorNs = 3600 * kNsPerSec;

// No timescale is further from UTC, even with its offset applied the wrong way round.
constexpr int64_t kLargestOffsetSec = 200;

measure::PollLimits PollLimitsOf(const Config& config) {
  measure::PollLimits limits = {};
  limits.shortest_poll_ns = config.shortest_poll_ns;
  // ENA answers nothing for a millisecond after a read that failed.
  limits.shortest_gap_ns = 2 * kNsPerMs;
  limits.first_gap_ns = 8 * kNsPerMs;
  limits.gap_growth = 4;
  limits.early_poll_tokens = 128;
  limits.longest_backoff_ns = 16 * kNsPerSec;
  return limits;
}

// Whether the error is evidence that earlier samples may be false. Those of a device that has
// merely gone stay true.
bool Discredits(PhcError error) {
  return error == PhcError::kUnreliable || error == PhcError::kStale ||
         error == PhcError::kWrongOffset || error == PhcError::kPageUnbounded ||
         error == PhcError::kPageDisagrees;
}

Result ResultOf(PhcError error) {
  if (error == PhcError::kNone) return Result::kAnswered;
  // These never reach the device, so trying again soon costs it nothing.
  if (error == PhcError::kCannotOpen || error == PhcError::kOtherDevice) return Result::kNotSent;
  // Not kRateLimited, which is remembered for long: the device forgets within a second.
  return error == PhcError::kBusy ? Result::kLost : Result::kUnusable;
}

}  // namespace

measure::Plan PlanOf(const Config& config) {
  const Identity& identity = config.identity;
  std::string key = "phc";
  for (const std::string& part :
       {identity.path, identity.name_prefix, identity.parent, config.page_path, config.leap_path,
        std::to_string(config.leap_path_is_named), std::to_string(identity.has_error_file),
        std::to_string(identity.searches), std::to_string(config.added_error_ns),
        std::to_string(config.offset.sec), std::to_string(config.offset.is_stated)}) {
    key += '\0' + part;
  }
  return {"vmclock-phc", key, [config](const auto& /*wake*/) {
            measure::References references;
            references.push_back(std::make_unique<HardwareClock>(
                config, std::make_unique<Device>(config.identity), &ReadBudget::ForPolls(),
                static_cast<uint32_t>(ReadCounter())));
            return references;
          }};
}

HardwareClock::HardwareClock(const Config& config, std::unique_ptr<Observer> device,
                             ReadBudget* poll_budget, uint32_t jitter_seed)
    : Reference(PollLimitsOf(config), jitter_seed),
      config_(config),
      device_(std::move(device)),
      poll_budget_(poll_budget),
      leap_file_(config.leap_path, config.leap_path_is_named),
      offset_check_(config.page_path.empty() ? config.offset : Offset{}) {}

std::optional<measure::Exchange> HardwareClock::Collect(int64_t now_ns) {
  if (now_ns < scheduler().due_ns()) return std::nullopt;
  if (is_limited() && !poll_budget_->TakePoll(now_ns)) return std::nullopt;
  scheduler().BeginPoll(now_ns);
  scheduler().ExpectReplyBy(now_ns);
  leap_file_.Refresh();
  Observation utc;
  const Problem problem = ObserveUtc(&utc);
  scheduler().EndPoll(device_->MonotonicNs(), ResultOf(problem.error));

  report_.error = CodeOf(problem.error);
  report_.detail = problem.found;
  report_.reachable = !problem;
  if (Discredits(problem.error)) Retract();
  if (problem) return std::nullopt;

  report_.warning = CodeOf(offset_check_.error_ns() > 0 ? LeapWarning::kOffsetOutdated
                                                        : leap_file_.WarningAt(utc.time_ns));
  const measure::Exchange exchange = ExchangeOf(utc);
  // ReferenceFilter skips such an exchange.
  if (exchange.leap.MayBeginBy(utc.time_ns + exchange.error_ns)) {
    report_.error = CodeOf(PhcError::kLeapSecond);
  }
  return exchange;
}

int64_t HardwareClock::due_ns() const {
  if (fresh_round_) return 0;
  const int64_t due_ns = scheduler().due_ns();
  return is_limited() ? std::max(due_ns, poll_budget_->next_poll_ns()) : due_ns;
}

FreshSupport HardwareClock::fresh_support() const {
  return config_.runs_through_pause ? FreshSupport::kMeasured : FreshSupport::kDevice;
}

int64_t HardwareClock::fresh_slot_ns() const {
  return is_limited() ? ReadBudget::kFreshPollCostsNs : measure::kFreshSlotNs;
}

// A read that fails is left for the regular polls to explain.
std::optional<measure::FreshExchange> HardwareClock::CollectFresh(int64_t now_ns) {
  const std::optional<uint64_t> round = std::exchange(fresh_round_, std::nullopt);
  if (!round || (is_limited() && !ReadBudget::ForFresh().TakePoll(now_ns))) return std::nullopt;
  Observation utc;
  if (ObserveUtc(&utc)) return std::nullopt;
  return measure::FreshExchange{*round, ExchangeOf(utc)};
}

measure::Exchange HardwareClock::ExchangeOf(const Observation& utc) const {
  measure::Exchange exchange;
  exchange.sent = utc.before;
  exchange.received = utc.after;
  exchange.first_ns = utc.time_ns + kResolutionNs;
  exchange.last_ns = utc.time_ns;
  exchange.error_ns = utc.error_ns + config_.added_error_ns + offset_check_.error_ns();
  exchange.leap = leap_file_.list().NextLeap(utc.time_ns - exchange.error_ns);
  exchange.origin = device_->times_opened();
  return exchange;
}

Problem HardwareClock::ObserveUtc(Observation* observation) {
  if (Problem problem = device_->Observe(observation)) return problem;
  if (config_.page_path.empty()) {
    // No clock is perfect, so a zero is an error that nobody has filled in.
    if (observation->error_ns + config_.added_error_ns == 0) return {PhcError::kZeroError};
    observation->time_ns = config_.offset.ToUtcNs(observation->time_ns, leap_file_.list());
  } else if (Problem problem = ConvertByPage(observation)) {
    return problem;
  }
  return offset_check_.Check(observation->time_ns, observation->system_ns, leap_file_.list());
}

// The VMClock driver gives TAI or UTC by the kernel's version, takes the sign of the page's offset
// on trust, and gives a time even when the page has no bound. So the page has the last word.
Problem HardwareClock::ConvertByPage(Observation* observation) {
  Timeline timeline;
  if ((!page_.is_open() && page_.Open(config_.page_path)) || page_.Read([] {}) ||
      TimelineOf(page_.record(), Timescale::kUtc, &timeline)) {
    return {PhcError::kPageUnbounded};
  }
  const Reading before = timeline.AtLive(observation->before);
  const Reading after = timeline.AtLive(observation->after);
  const Int128 own_error_ns = (Int128{after.latest_ns} - after.earliest_ns + 1) / 2;
  if (!IsBounded(before.status) || !IsBounded(after.status) || own_error_ns > kLargestPageErrorNs) {
    return {PhcError::kPageUnbounded};
  }

  const Int128 ahead_ns = Int128{observation->time_ns} - after.estimate_ns;
  const auto ahead_sec =
      static_cast<int64_t>((ahead_ns + (ahead_ns < 0 ? -kNsPerSec : kNsPerSec) / 2) / kNsPerSec);
  const bool as_stated = !config_.offset.is_stated || ahead_sec == config_.offset.sec;
  if (!as_stated || std::abs(ahead_sec) > kLargestOffsetSec) {
    return {PhcError::kPageDisagrees, ahead_sec};
  }

  observation->time_ns -= ahead_sec * kNsPerSec;
  // The page may have been updated since the driver read it, so the error reaches to its interval.
  observation->error_ns =
      std::max({static_cast<int64_t>(own_error_ns), before.latest_ns - observation->time_ns,
                observation->time_ns - after.earliest_ns});
  return {};
}

}  // namespace vmclock::phc
