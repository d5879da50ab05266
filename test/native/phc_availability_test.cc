// Rules 5 and 8 of docs/algorithm.md for a PTP clock: the real poller and HardwareClock, on a
// simulated ENA device and simulated time.
#include <doctest/doctest.h>

#include <cerrno>
#include <functional>

#include "core/measure/phc/hardware_clock.h"

namespace vmclock::phc {
namespace {

constexpr int64_t kStartNs = 1'790'000'000 * kNsPerSec;
constexpr uint32_t kSeeds = 20;

// Its counter ticks once a nanosecond, and is also its monotonic clock.
class Ec2Host final : private measure::Host {
 public:
  explicit Ec2Host(uint32_t seed) : poller_(this, MakeReferences(seed), std::nullopt) {
    poller_.Start();
  }

  measure::Settings settings = {kNsPerSec, 15'000};
  Problem fails_with;
  int failing_poll = -1;  // by its number in `polls`
  int slow_poll = -1;
  int64_t slow_read_ns = 0;
  int polls = 0;

  // In steps of at most 1 ms, each of which checks the bound. Gives how long there was none.
  int64_t Run(
      int64_t ns, const std::function<bool()>& until = [] { return false; }) {
    int64_t unbounded_ns = 0;
    for (const int64_t end_ns = now_ns_ + ns; now_ns_ < end_ns && !until();) {
      const int64_t step_ns =
          std::clamp<int64_t>(poller_.due_ns() - now_ns_, 0, std::min(kNsPerMs, end_ns - now_ns_));
      if (!IsBounded(reading().status)) unbounded_ns += step_ns;
      now_ns_ += step_ns;
      if (now_ns_ >= poller_.due_ns()) poller_.Turn(settings);
      const Reading now = reading();
      if (now.earliest_ns > true_ns() || now.latest_ns < true_ns()) FAIL("a false bound");
    }
    return unbounded_ns;
  }

  int64_t TimeToSynchronizeNs() {
    const int64_t start_ns = now_ns_;
    Run(60 * kNsPerSec, [this] { return reading().status == Status::kSynchronized; });
    return now_ns_ - start_ns;
  }

  void Migrate() {
    moved_ = true;
    poller_.Turn(settings);
  }

  Reading reading() const { return poller_.timeline().AtLive(now_ns_); }
  int64_t width_ns() const { return reading().latest_ns - reading().earliest_ns; }

 private:
  struct Ena final : Observer {
    explicit Ena(Ec2Host* host) : host(host) {}
    Problem Observe(Observation* observation) override { return host->Observe(observation); }
    uint64_t times_opened() const override { return 1; }
    int64_t MonotonicNs() const override { return host->now_ns_; }
    Ec2Host* const host;
  };

  measure::References MakeReferences(uint32_t seed) {
    Config config;
    config.shortest_poll_ns = 250 * kNsPerMs;
    measure::References references;
    references.push_back(
        std::make_unique<HardwareClock>(config, std::make_unique<Ena>(this), &budget_, seed));
    return references;
  }

  Problem Observe(Observation* observation) {
    const int poll = polls++;
    if (fails_with) return fails_with;
    if (poll == failing_poll) return {PhcError::kBusy};
    observation->before = now_ns_;
    observation->time_ns = observation->system_ns = true_ns() + 2'000;
    observation->error_ns = 20'000;
    observation->after = now_ns_ += poll == slow_poll ? slow_read_ns : 5'000;
    return {};
  }

  int64_t true_ns() const { return kStartNs + now_ns_; }
  int64_t MonotonicNs() const override { return now_ns_; }
  VmCheck CheckVm() override { return {std::exchange(moved_, false), /*watched=*/true}; }
  void Publish() override {}
  void AnnounceRound(uint64_t) override {}

  measure::Exchange ReadRawClock() const override {
    const auto counter = static_cast<uint64_t>(now_ns_);
    return {counter, counter, now_ns_, now_ns_, 1};
  }

  int64_t now_ns_ = 10 * kNsPerSec;
  bool moved_ = false;
  ReadBudget budget_ = ReadBudget::NewForPolls();
  measure::Poller poller_;
};

TEST_CASE("a device's outage costs no bound, and is made longer by a third or by 2 s at most") {
  struct Outage {
    Problem problem;
    bool only_client;
    int64_t poll_ns;
    int64_t most_added_ns;
    int most_polls;
  };
  constexpr int64_t kOutageNs = 20 * kNsPerSec;
  const Outage outages[] = {
      {{PhcError::kBusy}, false, kNsPerSec, kOutageNs / 3, 14},
      {{PhcError::kBusy}, true, kNsPerSec, 2 * kNsPerSec, 17},
      {{PhcError::kCannotRead, EOPNOTSUPP}, false, kNsPerSec, 2 * kNsPerSec, 30},
      {{PhcError::kCannotOpen, EMFILE}, false, 5 * kNsPerSec, 2 * kNsPerSec, 15},
  };
  for (const Outage& outage : outages) {
    for (uint32_t seed = 1; seed <= kSeeds; seed++) {
      CAPTURE(&outage - outages);
      CAPTURE(seed);
      Ec2Host host(seed);
      host.settings = {outage.poll_ns, 15'000, outage.only_client};
      host.Run(20 * kNsPerSec + seed * 50 * kNsPerMs);
      const int polls = host.polls;
      host.fails_with = outage.problem;
      CHECK(host.Run(kOutageNs) == 0);
      CHECK(host.reading().status == Status::kFreeRunning);
      CHECK(host.polls - polls <= outage.most_polls);
      host.fails_with = {};
      CHECK(host.TimeToSynchronizeNs() <= outage.most_added_ns);
    }
  }
}

// A clock starts its spare at the first review that finds the device free-running.
TEST_CASE("a device that has gone is free-running within 5 s") {
  Ec2Host host(1);
  host.Run(20 * kNsPerSec);
  host.fails_with = {PhcError::kCannotOpen, ENOENT};
  CHECK(host.Run(5 * kNsPerSec) == 0);
  CHECK(host.reading().status == Status::kFreeRunning);
}

TEST_CASE("any one failed read after a migration costs less than 0.1 s") {
  for (uint32_t seed = 1; seed <= kSeeds; seed++) {
    CAPTURE(seed);
    Ec2Host host(seed);
    host.Run(3 * kNsPerSec);
    host.failing_poll = host.polls + seed % 4;
    host.Migrate();
    REQUIRE(host.reading().status == Status::kDisrupted);
    CHECK(host.Run(3 * kNsPerSec) < 100 * kNsPerMs);
    CHECK(host.polls > host.failing_poll);
  }
}

TEST_CASE("a slow read leaves the bound as a failed one does") {
  // Half a poll after it, which is before either is followed by another.
  const auto width_after_ns = [](std::optional<int64_t> read_ns) {
    Ec2Host host(1);
    host.Run(30 * kNsPerSec);
    const int poll = host.polls;
    (read_ns ? host.slow_poll : host.failing_poll) = poll;
    host.slow_read_ns = read_ns.value_or(0);
    host.Run(2 * kNsPerSec, [&] { return host.polls > poll; });
    CHECK(host.Run(500 * kNsPerMs - host.slow_read_ns) == 0);
    return host.width_ns();
  };
  for (const int64_t read_ns : {100'000, 1'000'000, 9'000'000}) {
    CAPTURE(read_ns);
    CHECK(std::abs(width_after_ns(read_ns) - width_after_ns(std::nullopt)) <= 10);
  }
}

}  // namespace
}  // namespace vmclock::phc
