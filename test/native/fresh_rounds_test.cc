// Fresh timestamps, from the real poller and NTP client on simulated time.
#include <doctest/doctest.h>

#include <deque>
#include <vector>

#include "measure_world.h"

namespace vmclock::measure {
namespace {

constexpr int64_t kNsPerHour = 3600 * kNsPerSec;

// Asks as a clock does, and checks each answer against the true time of its call.
class Callers {
 public:
  explicit Callers(World* world) : world_(world) {
    world->on_reading = [this] { TakeAnswer(); };
  }

  void Call() { waiting_.push_back({world_->AskFresh(), world_->true_ns()}); }

  void Run(int64_t ns) {
    for (; ns > 0; ns -= kAskAgainNs) {
      world_->Run(std::min(ns, kAskAgainNs));
      if (!waiting_.empty() && ns >= kAskAgainNs) world_->AskFresh();
    }
  }

  // Returns how long that took.
  int64_t RunUntilAnswered(int64_t longest_ns = 60 * kNsPerSec) {
    const int64_t began_ns = world_->now_ns();
    for (int64_t step_ns = 10'000; !waiting_.empty();
         step_ns = std::min(2 * step_ns, kAskAgainNs)) {
      REQUIRE(world_->now_ns() - began_ns <= longest_ns);
      Run(step_ns);
    }
    return answered_at_ns - began_ns;
  }

  int64_t CallAndWait(int64_t longest_ns = 60 * kNsPerSec) {
    Call();
    return RunUntilAnswered(longest_ns);
  }

  // At 10,000 calls a second.
  void KeepCalling(int64_t ns) {
    for (; ns > 0; ns -= 100'000) {
      Call();
      world_->Run(100'000);
    }
  }

  size_t waiting() const { return waiting_.size(); }

  int answered = 0;
  int64_t answered_at_ns = 0;
  int64_t most_ahead_ns = 0;  // of an answer, beyond the true time at which it came

 private:
  static constexpr int64_t kAskAgainNs = 10 * kNsPerMs;

  struct Waiting {
    uint64_t round;
    int64_t true_ns;
  };

  void TakeAnswer() {
    while (!waiting_.empty() && waiting_.front().round <= world_->fresh().answer().round) {
      const int64_t stamp_ns = world_->fresh().answer().latest_ns;
      REQUIRE(stamp_ns >= waiting_.front().true_ns);
      most_ahead_ns = std::max(most_ahead_ns, stamp_ns - world_->true_ns());
      waiting_.pop_front();
      answered++;
      answered_at_ns = world_->now_ns();
    }
  }

  World* const world_;
  std::deque<Waiting> waiting_;
};

void DrawHonestServer(World* world, SimulatedServer* server) {
  const int64_t delay_ns = world->AnySize(24);
  server->outbound_ns = world->OneIn(2) ? 0 : delay_ns;
  server->inbound_ns = server->outbound_ns > 0 && world->OneIn(2) ? 0 : delay_ns;
  server->jitter_ns = world->OneIn(2) ? 0 : world->AnySize(23);
  server->loses_one_in = world->Extreme(4, 1000);
  server->late_ns = world->OneIn(4) ? world->AnySize(28) : 0;
  server->late_one_in = 5;
  server->error_ns = ErrorFields(world->AnySize(24)).ns();
  server->offset_ns = world->Extreme(-1, 1) * server->error_ns;
}

}  // namespace

TEST_CASE("no fresh stamp is before its call, wherever a pause falls and however long it is") {
  int plain_failures = 0;
  // In these rare worlds, the wrong server overlaps one honest one while the other is behind.
  std::vector<uint64_t> seeds = {4759, 13671, 16187, 19375};
  for (uint64_t seed = 0; seed < 300; seed++) seeds.push_back(seed);
  for (const uint64_t seed : seeds) {
    CAPTURE(seed);
    World world(seed, seed % 2 == 0 ? 1 : 3);
    world.wanders = true;
    for (SimulatedServer& server : world.servers) DrawHonestServer(&world, &server);
    // One of three may be wrong by any amount, in either direction.
    if (seed % 4 == 3) world.servers[0].offset_ns = world.Extreme(-1, 1) * world.AnySize(42);
    Callers callers(&world);
    // No commit-wait ends early.
    world.on_reading = [&, take_answer = world.on_reading] {
      REQUIRE(world.reading().earliest_ns <= world.true_ns());
      take_answer();
    };
    const auto pause = [&] { world.Pause(world.AnySize(36)); };
    world.on_request = [&](size_t) {
      if (world.OneIn(40)) pause();
    };
    world.Run(world.AnySize(32));

    for (int i = 0; i < 150; i++) {
      if (world.OneIn(4)) pause();
      if (world.OneIn(100)) world.Migrate();
      if (world.OneIn(2)) {
        plain_failures += world.bounded() && world.reading().latest_ns < world.true_ns();
        callers.Call();
      }
      callers.Run(world.AnySize(25));
    }
    world.on_request = [](size_t) {};
    callers.RunUntilAnswered();
    CHECK(callers.answered > 40);
    // No honest server is further ahead than twice its error.
    CHECK(callers.most_ahead_ns < 40 * kNsPerMs);
  }
  CHECK(plain_failures > 1000);
}

TEST_CASE("a reply that was already on its way serves no later call") {
  World world(1);
  world.servers[0].inbound_ns = 3 * kNsPerMs;
  Callers callers(&world);
  world.Run(2500 * kNsPerMs);
  callers.Call();
  world.Run(kNsPerMs);
  world.Pause(kNsPerMs);
  callers.Call();
  world.Run(2500 * kNsPerUs);
  CHECK(callers.answered == 1);
  callers.RunUntilAnswered();
}

TEST_CASE("a lone call costs one round trip and one packet, and a lost one is sent again in 4 ms") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  Callers callers(&world);
  world.Run(5500 * kNsPerMs);
  const int before = server.requests;
  CHECK(callers.CallAndWait() == server.longest_trip_ns());
  callers.Run(100 * kNsPerMs);
  CHECK(server.requests == before + 1);

  world.on_request = [&](size_t) { server.silent = server.requests == before + 1; };
  CHECK(callers.CallAndWait() == 4 * kNsPerMs + server.longest_trip_ns());
}

TEST_CASE("callers share 250 requests a second, which leave the bound and the polls as they were") {
  World busy(1), quiet(1);
  Callers callers(&busy);
  for (World* world : {&busy, &quiet}) world->Run(10 * kNsPerSec);
  callers.KeepCalling(4 * kNsPerSec);
  quiet.Run(4 * kNsPerSec);
  const int more = busy.servers[0].requests - quiet.servers[0].requests;
  CHECK(more >= 1000);
  CHECK(more <= 1000 + kFreshBurst);
  CHECK(callers.waiting() <= 41);
  CHECK(busy.servers[0].replies == quiet.servers[0].replies);
  CHECK(busy.error_ns() <= quiet.error_ns() + 100);
}

TEST_CASE("after a pause the bound is true again with the stamp, and a migration is no slower") {
  for (const size_t count : {1, 3}) {
    World world(1, count);
    Callers callers(&world);
    world.Run(10 * kNsPerSec);
    for (int i = 0; i < 500; i++) {
      world.Pause(kNsPerSec);
      CHECK(callers.CallAndWait() < 15 * kNsPerMs);
      REQUIRE(world.bounded());
      REQUIRE(world.FalseByNs() == 0);
      world.Run(50 * kNsPerMs);
    }
    world.Migrate();
    world.Run(10 * kNsPerMs);
    CHECK(world.bounded());
  }
}

TEST_CASE("a pause that passes for a wrong rate does not hold stamps up until the next poll") {
  for (int64_t gap_ms = 20; gap_ms < 300; gap_ms += 20) {
    CAPTURE(gap_ms);
    World world(1);
    world.servers[0].error_ns = ErrorFields(500 * kNsPerUs).ns();
    Callers callers(&world);
    world.Run(10 * kNsPerSec + 100 * kNsPerMs);
    for (int i = 0; i < 12; i++) {
      world.Pause(5 * kNsPerMs);
      CHECK(callers.CallAndWait() < 50 * kNsPerMs);
      world.Run(gap_ms * kNsPerMs);
    }
  }
}

TEST_CASE("callers do not keep a rate that refutes the raw clock from being believed") {
  World world(1);
  world.raw_error_ppb = 5'000'000;
  world.servers[0].jitter_ns = 50'000;
  Callers callers(&world);
  world.Run(kNsPerSec);
  callers.KeepCalling(19 * kNsPerSec);
  CHECK(callers.answered == 0);
  callers.RunUntilAnswered(3 * kNsPerSec);
  CHECK(world.FalseByNs() == 0);
}

TEST_CASE("one wild reply is no stamp") {
  for (const int64_t glitch_ns : {kNsPerHour, -kNsPerHour}) {
    World world(1);
    Callers callers(&world);
    world.Run(5500 * kNsPerMs);
    world.servers[0].glitch_ns = glitch_ns;
    callers.CallAndWait();
    CHECK(callers.most_ahead_ns < kNsPerMs);
  }
}

TEST_CASE("the quickest of three servers neither sets the stamp back nor pushes it ahead") {
  for (const int64_t offset_ns : {kNsPerHour, -kNsPerHour}) {
    for (const size_t quorum : {1, 2}) {
      World world(1, 3);
      world.quorum = quorum;
      world.servers[0].offset_ns = offset_ns;
      world.servers[1].inbound_ns = kNsPerMs;
      world.servers[2].inbound_ns = 2 * kNsPerMs;
      Callers callers(&world);
      world.Run(5500 * kNsPerMs);
      CHECK(callers.CallAndWait() < 3 * kNsPerMs);
      CHECK(callers.most_ahead_ns < kNsPerMs);
    }
  }
}

TEST_CASE("a minority that answers gives no stamp, and a silent server is asked ever less often") {
  World world(1, 3);
  Callers callers(&world);
  world.Run(10 * kNsPerSec);
  world.servers[2].silent = true;
  callers.KeepCalling(5 * kNsPerSec);
  CHECK(callers.waiting() <= 41);
  callers.RunUntilAnswered();

  world.servers[1].silent = true;
  const int before = world.servers[0].requests;
  callers.Call();
  callers.Run(10 * kNsPerSec);
  CHECK(callers.waiting() == 1);
  CHECK(world.servers[0].requests - before < 70);
  CHECK(world.servers[2].requests < 100);

  world.servers[1].silent = false;
  callers.RunUntilAnswered(1100 * kNsPerMs);
}

TEST_CASE("nothing is sent for a caller that has left") {
  World world(1);
  world.Run(5100 * kNsPerMs);
  world.servers[0].silent = true;
  world.AskFresh();
  world.Run(110 * kNsPerMs);
  CHECK(world.fresh().due_ns(world.now_ns()) == INT64_MAX);
}

TEST_CASE("a RATE reply to a fresh request slows those and the polls down") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  Callers callers(&world);
  world.Run(5500 * kNsPerMs);
  server.kiss = "RATE";
  callers.KeepCalling(kNsPerMs);
  server.kiss = nullptr;
  const int before = server.requests;
  callers.KeepCalling(kNsPerSec);
  CHECK(server.requests == before);
  callers.KeepCalling(4 * kNsPerSec);
  CHECK(server.requests - before <= 5);
  CHECK(callers.answered > 0);
  CHECK(world.bounded());
}

TEST_CASE("public servers are never asked, and count only against the majority") {
  for (const size_t public_count : {1, 2, 3}) {
    World world(1, 3);
    for (size_t i = 0; i < public_count; i++) world.servers[i].is_public = true;
    Callers callers(&world);
    world.Run(200 * kNsPerSec);
    const int before = world.servers[0].requests;
    callers.KeepCalling(100 * kNsPerMs);
    CHECK(world.servers[0].requests - before <= 1);
    CHECK((callers.answered > 0) == (public_count == 1));
    CHECK(world.fresh().support() ==
          (public_count == 1 ? FreshSupport::kMeasured : FreshSupport::kPublicServers));
  }
}

TEST_CASE("a small quorum does not excuse the servers that may not be asked") {
  for (const size_t public_count : {1, 2}) {
    World world(1, 3);
    world.quorum = 1;
    world.servers[2].offset_ns = -kNsPerHour;
    for (size_t i = 0; i < public_count; i++) world.servers[i].is_public = true;
    Callers callers(&world);
    world.Run(200 * kNsPerSec);
    // That leaves only the outvoted server to ask.
    world.servers[1].silent = public_count == 1;
    world.Run(10 * kNsPerSec);
    world.Pause(kNsPerSec);
    callers.Call();
    callers.Run(kNsPerSec);
    CHECK(callers.answered == 0);
    CHECK(world.fresh().support() ==
          (public_count == 1 ? FreshSupport::kMeasured : FreshSupport::kPublicServers));
  }
}

TEST_CASE("no stamp comes from a second that a leap repeats") {
  constexpr int64_t kNsPerDay = 24 * kNsPerHour;
  World world(1);
  SimulatedServer& server = world.servers[0];
  const int64_t midnight_ns = (world.true_ns() / kNsPerDay + 1) * kNsPerDay;
  world.Pause(midnight_ns - 10 * kNsPerSec - world.true_ns());
  server.leap_sign = 1;
  server.outbound_ns = 3 * kNsPerMs;
  Callers callers(&world);
  world.Run(10 * kNsPerSec - kNsPerMs);

  // The call is in the first 23:59:59, and its request arrives in the second.
  callers.Call();
  world.Run(2 * kNsPerMs);
  world.Pause(-kNsPerSec);
  server.leap_sign = 0;
  callers.RunUntilAnswered(3 * kNsPerSec);
}

}  // namespace vmclock::measure
