// A made-up world in which the true time is known exactly, with servers that are polled as the
// sampler would poll them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <functional>
#include <random>

#include "core/measure/ntp/server.h"
#include "core/measure/reference_set.h"

namespace vmclock::measure {

constexpr int64_t kWanderPpb = 15'000;
constexpr int64_t kPatienceNs = 400 * kNsPerMs;

class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(seed) {}

  uint64_t Any() { return random_(); }
  int64_t Between(int64_t low, int64_t high) {
    return low + static_cast<int64_t>(random_() % static_cast<uint64_t>(high - low + 1));
  }
  bool OneIn(int64_t count) { return Between(1, count) == 1; }

  // Most often one of the two ends, which is where a false bound would show.
  int64_t Extreme(int64_t low, int64_t high) {
    return OneIn(3) ? Between(low, high) : OneIn(2) ? low : high;
  }

  // From a nanosecond to about 2^bits of them, with every order of size alike.
  int64_t AnySize(int bits) { return Between(1, int64_t{1} << Between(1, bits)); }

 private:
  std::mt19937_64 random_;
};

struct PlayedServer {
  // Its path.
  int64_t outbound_ns = 5000;
  int64_t inbound_ns = 5000;
  int64_t jitter_ns = 0;  // the most that is added to each
  int64_t loses_one_in = INT32_MAX;
  bool silent = false;

  // Its clock.
  int64_t error_ns = 1000;  // as it claims
  int64_t offset_ns = 0;
  int64_t slew_ppb = 0;
  int64_t noise_ns = 0;   // the most that is added to each reading
  int64_t glitch_ns = 0;  // added to its next reply alone
  PossibleLeap leap = {};
  uint64_t origin = 0;

  PollScheduler scheduler{ntp::kLocal, 1};
  bool is_local = true;
  int replies = 0;

  void MakePublic() {
    is_local = false;
    scheduler.set_limits(ntp::kPublic);
  }

  int64_t longest_trip_ns() const { return outbound_ns + inbound_ns + 2 * jitter_ns; }

  // A poll that was slow is repeated at once, and each has up to two requests.
  int64_t longest_poll_ns() const {
    const int64_t gap_ns = (is_local ? ntp::kLocal : ntp::kPublic).first_gap_ns;
    return 4 * longest_trip_ns() + gap_ns + (loses_one_in < INT32_MAX || silent ? kPatienceNs : 0);
  }

  // The exchange under way.
  enum { kIdle, kOutbound, kInbound, kLost } step = kIdle;
  int64_t next_ns = 0;
  bool is_second = false;
  Exchange exchange = {};
};

class World : public Dice {
 public:
  explicit World(uint64_t seed, size_t count = 1) : Dice(seed), servers(count), counter_(Any()) {
    // From 4 GHz to 25 MHz.
    least_period_q64_ = period_q64_ = (Int128{Between(250, 40'000)} << 64) / 1000;
    for (PlayedServer& server : servers) {
      server.scheduler.set_wanted_poll_ns(kNsPerSec);
      reference_set.Add(&server.scheduler);
    }
  }

  std::deque<PlayedServer> servers;
  ReferenceSet reference_set;
  Timeline timeline;
  std::optional<size_t> quorum;
  bool wanders = false;       // whether the counter's rate does, as far as it is allowed to
  int64_t raw_error_ppb = 0;  // of the kernel's idea of that rate
  int64_t true_slew_ppb = 0;  // of the true time itself, where that is some other clock's

  // Called at every change of the timeline, just before it, and a few times in between.
  std::function<void()> on_reading = [] {};
  std::function<void(size_t)> on_reply = [](size_t) {};

  void Run(int64_t ns) {
    raw_clock_.Add(RawReading());
    for (const int64_t end_ns = now_ns_ + ns; now_ns_ < end_ns;) {
      int64_t next_ns = std::min(end_ns, now_ns_ + 300 * kNsPerMs);
      for (const PlayedServer& server : servers) next_ns = std::min(next_ns, DueNs(server));
      Pass(std::max<int64_t>(next_ns - now_ns_, 0));
      if (now_ns_ - decided_ns_ > kNsPerSec) Decide();
      on_reading();
      for (size_t i = 0; i < servers.size(); i++) {
        if (DueNs(servers[i]) <= now_ns_) Step(i);
      }
    }
  }

  void RunUntilReply(size_t index = 0) {
    for (const int before = servers[index].replies; servers[index].replies == before;) {
      Run(std::max<int64_t>(DueNs(servers[index]) - now_ns_, 1));
    }
  }

  void Migrate() {
    for (PlayedServer& server : servers) server.step = PlayedServer::kIdle;
    reference_set.Restart();
    Decide();
  }

  // Time passes while the counter and the host's clocks stand still.
  void Pause(int64_t ns) { time_q64_ += Int128{ns} << 64; }

  uint64_t counter() const { return counter_; }
  int64_t now_ns() const { return now_ns_; }  // on the host's monotonic clock
  int64_t true_ns() const { return static_cast<int64_t>(time_q64_ >> 64); }
  RateLimits limits() const { return raw_clock_.Limits(kWanderPpb); }

  Reading reading() const { return timeline.AtLive(counter_); }
  bool bounded() const { return IsBounded(reading().status); }
  int64_t error_ns() const { return reading().latest_ns / 2 - reading().earliest_ns / 2; }

  // How far the true time, or a time that far from it, lies outside the bound.
  int64_t FalseByNs(int64_t offset_ns = 0) const {
    const int64_t ns = true_ns() + offset_ns;
    return bounded()
               ? std::max({reading().earliest_ns - ns, ns + 1 - reading().latest_ns, int64_t{0}})
               : 0;
  }

 private:
  static int64_t DueNs(const PlayedServer& server) {
    return server.step == PlayedServer::kIdle ? server.scheduler.due_ns() : server.next_ns;
  }

  void Decide() {
    timeline = reference_set.Decide({servers.size(), quorum}, limits(), now_ns_);
    decided_ns_ = now_ns_;
  }

  void Pass(int64_t ns) {
    const auto ticks = static_cast<int64_t>((Int128{ns} << 64) / period_q64_) + 1;
    counter_ += ticks;
    now_ns_ += ns;
    time_q64_ += period_q64_ * ticks + period_q64_ * ticks / kNsPerSec * true_slew_ppb;
    raw_q64_ += (least_period_q64_ + least_period_q64_ / kNsPerSec * raw_error_ppb) * ticks;
    for (PlayedServer& server : servers) server.offset_ns += ns * server.slew_ppb / kNsPerSec;
    if (wanders && OneIn(40)) {
      period_q64_ = least_period_q64_ + least_period_q64_ * Extreme(0, kWanderPpb) / kNsPerSec;
    }
  }

  Exchange RawReading() const {
    const auto raw_ns = static_cast<int64_t>(raw_q64_ >> 64);
    return {counter_, counter_, raw_ns, raw_ns, 1};
  }

  void Send(PlayedServer* server) {
    const bool lost = server->silent || OneIn(server->loses_one_in);
    server->exchange.sent = counter_;
    server->step = lost ? PlayedServer::kLost : PlayedServer::kOutbound;
    server->next_ns =
        now_ns_ + (lost ? kPatienceNs : server->outbound_ns + Extreme(0, server->jitter_ns));
  }

  void Answer(PlayedServer* server) {
    const int64_t ns = true_ns() + server->offset_ns + std::exchange(server->glitch_ns, 0) +
                       Extreme(-server->noise_ns, server->noise_ns);
    server->exchange = {server->exchange.sent, 0, ns + 1, ns, server->error_ns, server->leap,
                        server->origin};
    server->step = PlayedServer::kInbound;
    server->next_ns = now_ns_ + server->inbound_ns + Extreme(0, server->jitter_ns);
  }

  void Step(size_t index) {
    PlayedServer& server = servers[index];
    if (server.step == PlayedServer::kOutbound) return Answer(&server);
    if (server.step == PlayedServer::kIdle) {
      server.scheduler.BeginPoll(now_ns_);
      server.is_second = false;
      return Send(&server);
    }

    const bool answered = std::exchange(server.step, PlayedServer::kIdle) == PlayedServer::kInbound;
    const bool wants_second =
        answered && !server.is_second && server.is_local && !server.scheduler.sparing();
    using Result = PollScheduler::Result;
    const Result lost = server.is_second ? Result::kPartlyAnswered : Result::kLost;
    if (!wants_second) server.scheduler.EndPoll(now_ns_, answered ? Result::kAnswered : lost);
    raw_clock_.Add(RawReading());
    if (answered) {
      server.exchange.received = counter_;
      server.replies++;
      reference_set.AddExchange(index, server.exchange, limits(), now_ns_);
    }
    Decide();
    if (answered) on_reply(index);
    on_reading();
    server.is_second = wants_second;
    if (wants_second) Send(&server);
  }

  RawClockCheck raw_clock_;
  uint64_t counter_;
  int64_t now_ns_ = 0;
  int64_t decided_ns_ = 0;
  Int128 time_q64_ = Int128{1'790'000'000 * kNsPerSec} << 64;
  Int128 raw_q64_ = 0;
  Int128 least_period_q64_;
  Int128 period_q64_;
};

}  // namespace vmclock::measure
