// A made-up world for the NTP estimator, in which the true time is known exactly.
#pragma once

#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

#include "core/measure/majority.h"

namespace vmclock::measure {

constexpr int64_t kWanderPpb = 15'000;

class World {
 public:
  explicit World(uint64_t seed) : random_(seed), counter_(random_()) {
    // From 4 GHz to 25 MHz.
    least_period_q64_ = period_q64_ = (Int128{Between(250, 40'000)} << 64) / 1000;
  }

  int64_t Between(int64_t low, int64_t high) {
    return low + static_cast<int64_t>(random_() % static_cast<uint64_t>(high - low + 1));
  }
  bool OneIn(int64_t count) { return Between(1, count) == 1; }

  // Most often one of the two ends, which is where a false bound would show.
  int64_t Extreme(int64_t low, int64_t high) {
    return OneIn(3) ? Between(low, high) : OneIn(2) ? low : high;
  }

  // The counter's rate wanders as it goes, as far as it is allowed to.
  void Run(int64_t ns) {
    const auto ticks = static_cast<int64_t>((Int128{ns} << 64) / period_q64_) + 1;
    counter_ += ticks;
    time_q64_ += period_q64_ * ticks;
    if (OneIn(40))
      period_q64_ = least_period_q64_ + least_period_q64_ * Extreme(0, kWanderPpb) / kNsPerSec;
  }

  // Time passes and the counter stands still.
  void Pause(int64_t ns) { time_q64_ += Int128{ns} << 64; }

  uint64_t counter() const { return counter_; }
  int64_t floor_ns() const { return static_cast<int64_t>(time_q64_ >> 64); }
  int64_t ceil_ns() const { return static_cast<int64_t>((time_q64_ + UINT64_MAX) >> 64); }

 private:
  std::mt19937_64 random_;
  uint64_t counter_;
  Int128 time_q64_ = Int128{1'790'000'000 * kNsPerSec} << 64;
  Int128 least_period_q64_;
  Int128 period_q64_;
};

struct PlayedServer {
  int64_t error_ns = 0;
  int64_t outbound_ns = 0;  // the longest delays of its path
  int64_t inbound_ns = 0;
  int64_t loses_one_in = INT32_MAX;
  int64_t lie_ns = 0;
  History history;
  bool behind = false;  // it has a history from before a pause
  int contradictions = 0;
};

// One request to each server. Their packets are in flight together, and arrive in any order.
inline void Poll(World* world, std::vector<PlayedServer>* servers) {
  enum Step { kReceive, kTransmit, kArrive };
  struct Event {
    int64_t at_ns;
    Step step;
    size_t server;
  };
  std::vector<Event> events;
  std::vector<Exchange> samples(servers->size(), {world->counter(), 0});
  for (size_t i = 0; i < servers->size(); i++) {
    const PlayedServer& server = (*servers)[i];
    if (world->OneIn(server.loses_one_in)) continue;
    int64_t at_ns = 0;
    events.push_back({at_ns += world->Extreme(0, server.outbound_ns), kReceive, i});
    events.push_back({at_ns += world->Extreme(1, 20'000), kTransmit, i});
    events.push_back({at_ns += world->Extreme(1, server.inbound_ns + 1), kArrive, i});
  }
  std::sort(events.begin(), events.end(), [](auto& a, auto& b) { return a.at_ns < b.at_ns; });

  int64_t now_ns = 0;
  for (const auto& [at_ns, step, i] : events) {
    world->Run(at_ns - now_ns);
    now_ns = at_ns;
    PlayedServer& server = (*servers)[i];
    Exchange& reply = samples[i];
    const int64_t off_ns = server.lie_ns + world->Extreme(-server.error_ns, server.error_ns);
    if (step == kReceive) reply.first_ns = world->ceil_ns() + off_ns;
    if (step == kTransmit) reply.last_ns = world->floor_ns() + off_ns;
    if (step != kArrive) continue;
    reply.error_ns = server.error_ns;
    samples[i].received = world->counter();
    if (server.history.Add(samples[i], kWanderPpb) == History::Outcome::kContradicted) {
      server.contradictions++;
    }
    server.behind = false;
  }
}

inline Timeline TimelineOf(const std::vector<PlayedServer>& servers) {
  std::vector<Voter> voters;
  for (const PlayedServer& server : servers) voters.push_back({&server.history, 3 * kNsPerSec});
  return Vote(voters, servers.size(), kWanderPpb).timeline;
}

}  // namespace vmclock::measure
