// What takes the bound away or widens it on an ordinary day, and must not: rules 5, 6 and 8.
#include <doctest/doctest.h>

#include <cerrno>

#include "core/measure/cross_check.h"
#include "measure_world.h"

namespace vmclock::measure {
namespace {

constexpr int64_t kNsPerMinute = 60 * kNsPerSec;

void RequireBoundWithin(World* world, int64_t error_ns) {
  world->on_reading = [world, error_ns] {
    REQUIRE(world->bounded());
    REQUIRE(world->FalseByNs() == 0);
    REQUIRE(world->error_ns() < error_ns);
  };
}

int64_t NsUntilSynchronized(World* world) {
  const int64_t start_ns = world->now_ns();
  while (world->reading().status != Status::kSynchronized) world->Run(kNsPerMs);
  return world->now_ns() - start_ns;
}

TEST_CASE("the bound stays, free-running, while a server restarts and has no time yet") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  world.Run(20 * kNsPerMinute);
  RequireBoundWithin(&world, 3 * kNsPerMs);
  server.network_error = ECONNREFUSED;
  world.Run(2 * kNsPerSec);
  server.network_error = 0;
  server.unsynchronized = true;
  world.Run(131 * kNsPerSec);
  CHECK(world.reading().status == Status::kFreeRunning);
  server.unsynchronized = false;
  CHECK(NsUntilSynchronized(&world) <= kNsPerSec);
}

TEST_CASE("one late reply, or one unknown kiss code, leaves the bound as a lost packet does") {
  for (const bool is_public : {false, true}) {
    for (const int64_t late_ns : {int64_t{0}, 20 * kNsPerMs, 450 * kNsPerMs, kNsPerSec}) {
      CAPTURE(late_ns);
      World world(1);
      SimulatedServer& server = world.servers[0];
      server.is_public = is_public;
      world.Run(20 * kNsPerMinute + 500 * kNsPerMs);
      world.on_request = [&, first = server.requests](size_t) {
        server.late_ns = server.requests == first ? late_ns : 0;
        server.kiss = server.requests == first && late_ns == 0 ? "XYZW" : nullptr;
      };
      // The wander of two polls, and the round trip.
      RequireBoundWithin(&world, (is_public ? 128 : 2) * kWanderPpb + 20'000);
      world.Run(5 * kNsPerMinute);
    }
  }
}

TEST_CASE("on a lossy path between busy hosts, the p99 half-width is under twice the median") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.outbound_ns = 100'000;
  server.jitter_ns = 20'000;
  server.loses_one_in = 50;
  server.late_ns = 50 * kNsPerMs;
  server.late_one_in = 20;
  // These trips take up to three times as long as usual, which is too little to be set aside.
  world.on_request = [&](size_t) {
    server.inbound_ns = 100'000 + (world.OneIn(15) ? world.Between(0, 400'000) : 0);
  };
  world.Run(4 * kNsPerMinute);
  const int requests = server.requests;
  std::vector<int64_t> errors_ns;
  while (errors_ns.size() < 10'000) {
    world.Run(world.Between(0, 200 * kNsPerMs));
    errors_ns.push_back(world.error_ns());
  }
  std::sort(errors_ns.begin(), errors_ns.end());
  CHECK(errors_ns[9900] < 2 * errors_ns[5000]);
  // A path that loses nothing would have had two requests in each of these 1,000 s.
  CHECK(server.requests - requests < 1700);
}

TEST_CASE("a late reply does not cost the reply to the next request") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.outbound_ns = 100 * kNsPerMs;
  world.Run(kNsPerMinute);
  world.RunUntilReply();
  world.Run(500 * kNsPerMs);
  for (int64_t late_ns = 600 * kNsPerMs; late_ns < kNsPerSec; late_ns += 50 * kNsPerMs) {
    server.late_ns = late_ns;
    world.on_request = [&, first = server.requests](size_t) {
      if (server.requests > first) server.late_ns = 0;
    };
    const int unused = server.requests - server.replies;
    world.Run(40 * kNsPerSec);
    world.RunUntilReply();
    while (world.member(0).scheduler->polling()) world.Run(kNsPerMs);
    CHECK(server.requests - server.replies == unused + 1);
  }
}

TEST_CASE("a slow reply still contradicts the bound") {
  World world(1);
  world.Run(kNsPerMinute + 500 * kNsPerMs);
  world.servers[0].late_ns = 300 * kNsPerMs;
  world.Pause(301 * kNsPerMs);
  world.RunUntilReply();
  CHECK(world.member(0).contradictions == 1);
  CHECK(!world.bounded());
}

TEST_CASE("after three slow polls in a row the bound follows the path, and then follows it back") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  world.Run(kNsPerMinute + 500 * kNsPerMs);
  server.late_ns = 10 * kNsPerMs;
  RequireBoundWithin(&world, 60'000);
  world.Run(2 * kNsPerSec);
  RequireBoundWithin(&world, 6 * kNsPerMs);
  world.Run(kNsPerSec);
  CHECK(world.error_ns() > 5 * kNsPerMs);
  world.Run(kNsPerMinute);
  CHECK(world.reading().status == Status::kSynchronized);
  server.late_ns = 0;
  world.Run(2 * kNsPerSec);
  CHECK(world.error_ns() < 60'000);
}

TEST_CASE("a slow reply is used where the bound has grown wider than it") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  world.Run(20 * kNsPerMinute);
  server.silent = true;
  world.Run(10 * kNsPerMinute);
  server.silent = false;
  server.late_ns = kNsPerMs;
  const int requests = server.requests;
  world.on_request = [&](size_t) { server.silent = server.requests > requests; };
  world.Run(128 * kNsPerSec);
  CHECK(world.member(0).latest_at_ns > 30 * kNsPerMinute);
}

TEST_CASE("a bound from elsewhere yields to one reply, but not to a server that may be outvoted") {
  World world(1);
  world.Run(kNsPerSec);
  const auto replied = [&](int64_t offset_ns) {
    ReferenceReport report;
    const int64_t ns = world.true_ns() + offset_ns;
    report.latest = Exchange{world.counter(), world.counter(), ns, ns, 1000};
    return report;
  };
  ReferenceReport awaited, silent;
  silent.own.error = CodeOf(ntp::NtpError::kSilent);
  for (const int64_t offset_ns : {-kNsPerMs, kNsPerMs}) {
    const ReferenceReport right = replied(0), wrong = replied(offset_ns);
    CHECK(Contradict({wrong}, world.timeline()));
    CHECK(Contradict({wrong, silent, silent}, world.timeline()));
    CHECK(Contradict({wrong, right, silent}, world.timeline()));
    CHECK(!Contradict({wrong, awaited, awaited}, world.timeline()));
    CHECK(!Contradict({wrong, right, right}, world.timeline()));
  }
  CHECK(!Contradict({silent}, world.timeline()));
}

TEST_CASE("servers that have fallen silent do not outvote one that contradicts such a bound") {
  for (const bool answered_before : {false, true}) {
    World world(1, 3);
    world.Run(kNsPerMinute);
    const Timeline before = world.timeline();
    if (!answered_before) world.StopClient();
    world.servers[1].silent = world.servers[2].silent = true;
    world.Pause(kNsPerSec);
    world.Run(answered_before * kNsPerSec + kPatienceNs + kNsPerMs);
    CHECK(Contradict(world.reports(), before));
  }
}

TEST_CASE("of four servers with one wrong, another may be slow, lossy or dead") {
  World world(1, 4);
  world.servers[0].offset_ns = 3 * kNsPerSec;
  world.Run(kNsPerMinute);
  RequireBoundWithin(&world, 20 * kNsPerMs);
  SimulatedServer& server = world.servers[1];
  server.loses_one_in = server.late_one_in = 5;
  server.late_ns = 10 * kNsPerMs;
  world.Run(5 * kNsPerMinute);
  server.silent = true;
  world.Run(5 * kNsPerMinute);

  // One against one is a dispute, which the silent do not settle.
  world.on_reading = [] {};
  world.servers[2].silent = true;
  world.Run(2 * kNsPerSec);
  CHECK(!world.bounded());
}

TEST_CASE("an outage is made longer by a third at most, and by 2 s if it sent no packets") {
  for (uint64_t seed = 1; seed <= 60; seed++) {
    CAPTURE(seed);
    World world(seed);
    SimulatedServer& server = world.servers[0];
    world.settings.only_client = seed % 3 == 1;
    world.Run(kNsPerMinute);
    server.silent = true;
    server.send_error = seed % 3 == 2 ? EMFILE : 0;
    const int64_t outage_ns = world.Between(5, 600) * kNsPerSec;
    world.Run(outage_ns);
    server.silent = false;
    server.send_error = 0;
    CHECK(NsUntilSynchronized(&world) <=
          std::max(2 * kNsPerSec, seed % 3 == 0 ? outage_ns / 3 : 0));
  }
}

TEST_CASE("any one lost packet after a migration costs less than 0.1 s") {
  for (int lost = 0; lost < 4; lost++) {
    CAPTURE(lost);
    World world(1);
    SimulatedServer& server = world.servers[0];
    world.Run(kNsPerMinute + 500 * kNsPerMs);
    world.on_request = [&, first = server.requests](size_t) {
      server.silent = server.requests == first + lost;
    };
    world.Migrate();
    CHECK(NsUntilSynchronized(&world) < 100 * kNsPerMs);
  }
}

}  // namespace
}  // namespace vmclock::measure
