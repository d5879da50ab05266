#include <doctest/doctest.h>

#include "core/measure/ntp/server.h"
#include "core/time/calendar.h"
#include "invariants.h"
#include "ntp_world.h"

namespace vmclock::measure {
namespace {

bool Holds(const Reading& reading, const World& world, int64_t offset_ns = 0) {
  return reading.earliest_ns <= world.floor_ns() + offset_ns &&
         world.ceil_ns() + offset_ns <= reading.latest_ns;
}

std::vector<PlayedServer> RandomServers(World* world) {
  std::vector<PlayedServer> servers(world->Between(1, 5));
  for (PlayedServer& server : servers) {
    const int64_t delay_ns = world->Extreme(1000, 5 * kNsPerMs);
    server.outbound_ns = world->OneIn(3) ? 0 : delay_ns;
    server.inbound_ns = server.outbound_ns > 0 && world->OneIn(2) ? 0 : delay_ns;
    server.error_ns = world->Extreme(0, 300 * kNsPerUs);
    server.loses_one_in = world->Extreme(2, 100);
  }
  return servers;
}

// The limit: a pause shows at each server's next reply, if it is longer than that server's interval
// and the reply's own are wide together.
bool PauseWouldShow(const std::vector<PlayedServer>& servers, const World& world) {
  return std::all_of(servers.begin(), servers.end(), [&](const PlayedServer& server) {
    const auto estimate = server.history.At(world.counter(), kWanderPpb);
    return !server.behind && estimate &&
           estimate->period_q64.low > estimate->period_q64.high / 1000 * 999;
  });
}

TEST_CASE("no path, wander, pause or lying minority makes a false bound") {
  int readings = 0, bounded = 0, pauses = 0;
  for (uint64_t seed = 1; seed <= 400; seed++) {
    CAPTURE(seed);
    World world(seed);
    std::vector<PlayedServer> servers = RandomServers(&world);
    const size_t liars = world.Extreme(0, (servers.size() - 1) / 2);
    int own_pauses = 0;

    int64_t gap_ns = 2 * kNsPerMs;
    for (int round = 0; round < 80; round++) {
      // The dangerous lies are the small ones, which still overlap the truth.
      for (size_t i = 0; i < liars; i++) {
        if (round == 0 || world.OneIn(20))
          servers[i].lie_ns = world.Between(-1000, 1000) * (1 << world.Between(0, 22));
      }
      for (int i = 0; i < 3; i++) Poll(&world, &servers);
      const Timeline timeline = TimelineOf(servers);

      gap_ns = std::min(4 * gap_ns, kNsPerSec);
      for (int i = 0; i < 4; i++) {
        if (world.OneIn(60) && PauseWouldShow(servers, world)) {
          world.Pause(world.Extreme(kNsPerSec, 1000 * kNsPerSec));
          for (PlayedServer& server : servers) server.behind = true;
          own_pauses++;
        }
        const Reading reading = timeline.AtLive(world.counter());
        REQUIRE(BrokenBy(timeline, world.counter(), 12345678) == nullptr);
        // Until it has replied, a server that slept through a pause is one more liar.
        const size_t wrong = liars + std::count_if(servers.begin() + liars, servers.end(),
                                                   [](auto& each) { return each.behind; });
        if (2 * wrong < servers.size()) {
          REQUIRE(Holds(reading, world));
          readings++;
          bounded += IsBounded(reading.status);
        }
        world.Run(gap_ns / 4);
      }
    }
    for (size_t i = liars; i < servers.size(); i++) {
      CHECK(servers[i].contradictions + servers[i].behind == own_pauses);
    }
    pauses += own_pauses;
  }
  CHECK(pauses > 400);
  CHECK(bounded > readings / 10 * 9);
}

TEST_CASE("on a short path the bound is the round trip and the wander, and no more") {
  World world(1);
  std::vector<PlayedServer> servers(1);
  servers[0].outbound_ns = servers[0].inbound_ns = 5000;
  for (int round = 0; round < 60; round++) {
    for (int i = 0; i < 3; i++) Poll(&world, &servers);
    world.Run(kNsPerSec);
  }
  const Timeline timeline = TimelineOf(servers);
  const Reading reading = timeline.AtLive(world.counter());
  CHECK(reading.status == Status::kSynchronized);
  CHECK(reading.latest_ns - reading.earliest_ns < 2 * (5000 + 16'000));
  world.Run(3 * kNsPerSec);
  CHECK(timeline.AtLive(world.counter()).status == Status::kFreeRunning);
}

TEST_CASE("a counter that goes back drops the history") {
  History history;
  CHECK(history.Add({1000, 2000, kNsPerSec, kNsPerSec, kNsPerSec}, kWanderPpb) ==
        History::Outcome::kAdded);
  CHECK(history.Add({10, 20, kNsPerSec, kNsPerSec, kNsPerSec}, kWanderPpb) ==
        History::Outcome::kContradicted);
}

TEST_CASE("an announced leap second is covered, whether or not the server goes through with it") {
  constexpr int64_t kNsPerDay = kSecPerDay * kNsPerSec;
  for (uint64_t seed = 1; seed <= 200; seed++) {
    CAPTURE(seed);
    World world(seed);
    const int sign = world.OneIn(2) ? 1 : -1;
    const bool happens = !world.OneIn(4);
    const int64_t midnight_ns = (world.floor_ns() / kNsPerDay + 1) * kNsPerDay;
    const int64_t step_ns = sign > 0 ? midnight_ns : midnight_ns - kNsPerSec;
    const int64_t announced_until_ns = step_ns + world.Extreme(0, 3 * kNsPerSec);
    const int64_t error_ns = world.Extreme(1000, 2 * kNsPerSec);
    const auto offset_ns = [&] {
      return happens && world.floor_ns() >= step_ns ? -sign * kNsPerSec : 0;
    };
    world.Pause(step_ns - world.floor_ns() - world.Extreme(kNsPerSec, 20 * kNsPerSec));

    History history;
    Reading reading;
    while (world.floor_ns() < midnight_ns + 20 * kNsPerSec) {
      const uint64_t sent = world.counter();
      const int64_t time_ns = world.floor_ns() + offset_ns();
      const int leap_sign = world.floor_ns() < announced_until_ns ? sign : 0;
      world.Run(10'000);
      REQUIRE(history.Add({sent, world.counter(), time_ns + 1, time_ns, error_ns,
                           LeapOf(ntp::Reply{time_ns, time_ns, error_ns, leap_sign})},
                          kWanderPpb) != History::Outcome::kContradicted);
      const Timeline timeline = Vote({{&history, kNsPerSec}}, 1, kWanderPpb).timeline;
      for (int i = 0; i < 10; i++) {
        world.Run(70 * kNsPerMs);
        reading = timeline.AtLive(world.counter());
        REQUIRE(Holds(reading, world, offset_ns()));
        REQUIRE(BrokenBy(timeline, world.counter(), 400'000'000) == nullptr);
      }
    }
    CHECK(Int128{reading.latest_ns} - reading.earliest_ns < 3 * error_ns + kNsPerMs);
  }
}

// When the rounds of the first `span_ns` begin, in milliseconds, if each is answered at once.
std::vector<int64_t> Rounds(bool local, int64_t span_ns, bool restarting = false) {
  Pace pace(local ? ntp::kLocal : ntp::kPublic);
  pace.set_wanted_poll_ns(kNsPerSec);
  std::vector<int64_t> begun_ms;
  for (int64_t now_ns = 0; now_ns < span_ns; now_ns = std::max(now_ns + 1, pace.due_ns())) {
    begun_ms.push_back(now_ns / kNsPerMs);
    pace.BeginPoll(now_ns);
    pace.EndPoll(now_ns, Pace::Result::kAnswered);
    if (restarting) pace.Restart();
  }
  return begun_ms;
}

TEST_CASE("a local server is polled each second, and a public one every 64 after a first few") {
  CHECK(Rounds(true, 3 * kNsPerSec) == std::vector<int64_t>{0, 8, 40, 168, 680, 1680, 2680});
  CHECK(Rounds(false, 200 * kNsPerSec) ==
        std::vector<int64_t>{0, 2000, 6000, 14'000, 30'000, 62'000, 126'000, 190'000});
}

TEST_CASE("endless restarts are no flood") {
  CHECK(3 * Rounds(true, 10'000 * kNsPerSec, true).size() < 4 * 10'000);
  const std::vector<int64_t> begun_ms = Rounds(false, 64'000 * kNsPerSec, true);
  CHECK(begun_ms.size() < 1300);
  for (size_t i = 1; i < begun_ms.size(); i++) REQUIRE(begun_ms[i] - begun_ms[i - 1] >= 2000);
}

}  // namespace
}  // namespace vmclock::measure
