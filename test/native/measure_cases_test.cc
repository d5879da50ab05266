// What real servers and hosts have been seen to do, one case at a time.
#include <doctest/doctest.h>

#include <array>

#include "core/time/calendar.h"
#include "invariants.h"
#include "measure_world.h"

namespace vmclock::measure {
namespace {

constexpr int64_t kNsPerMinute = 60 * kNsPerSec;

void RequireTruth(World* world) {
  world->on_reading = [world] { REQUIRE(world->FalseByNs() == 0); };
}

// Until the end of a poll that begins after now, and whose replies are not set aside.
void RunUntilPollIsUsed(World* world) {
  world->Run(world->servers[0].longest_poll_ns());
  world->RunUntilReply();
  world->Run(world->servers[0].longest_poll_ns());
}

TEST_CASE("on a short path the bound is the round trip and the wander, and no more") {
  World world(1);
  RequireTruth(&world);
  world.Run(kNsPerMinute);
  world.on_reading = [&] { REQUIRE(world.error_ns() < 5000 + 1000 + 16'000); };
  world.Run(kNsPerMinute);
  CHECK(world.reading().status == Status::kSynchronized);
  world.on_reading = [] {};
  world.servers[0].silent = true;
  world.Run(4 * kNsPerSec);
  CHECK(world.reading().status == Status::kFreeRunning);
}

TEST_CASE(
    "a poll that is a little slow is repeated, and widens the bound if the server has changed") {
  for (const int change : {0, 1, 2, 3}) {
    CAPTURE(change);
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.error_ns = 10'000;
    server.outbound_ns = server.inbound_ns = kNsPerMs;
    world.Run(kNsPerMinute + 500 * kNsPerMs);
    server.late_ns = 3 * kNsPerMs;
    if (change == 1) server.reference_id++;
    if (change == 2) server.error_ns *= 3;
    if (change == 3) server.error_ns /= 3;
    int64_t widest_ns = 0;
    world.on_reading = [&] { widest_ns = std::max(widest_ns, world.error_ns()); };
    world.RunUntilReply();
    world.RunUntilReply();
    server.late_ns = 0;
    world.Run(5 * kNsPerSec);
    CHECK((widest_ns > 2 * kNsPerMs) == (change > 0));
  }
}

TEST_CASE("the two requests of a poll give the quicker way out and the quicker way back") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.outbound_ns = server.inbound_ns = 50'000;
  world.Run(kNsPerMinute + 500 * kNsPerMs);
  server.outbound_ns = 55'000;
  server.inbound_ns = 45'000;
  world.on_request = [&](size_t) { std::swap(server.outbound_ns, server.inbound_ns); };
  world.RunUntilReply();
  world.RunUntilReply();
  CHECK(world.error_ns() < 47'000);
}

TEST_CASE("a server that states a larger error in a slow reply is true from that reply") {
  for (const int64_t late_ns : {3 * kNsPerMs, 450 * kNsPerMs}) {
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.outbound_ns = 2 * kNsPerMs;
    server.error_ns = 1000 * kNsPerUs;
    server.offset_ns = 1900 * kNsPerUs;
    world.Run(kNsPerMinute + 500 * kNsPerMs);
    CHECK(world.FalseByNs() > 0);
    server.error_ns = 1950 * kNsPerUs;
    server.late_ns = late_ns;
    for (const int before = server.requests; server.requests == before;) world.Run(kNsPerMs);
    server.silent = true;
    world.Run(server.longest_trip_ns());
    RequireTruth(&world);
    world.Run(kNsPerSec);
    CHECK(world.error_ns() < 5 * kNsPerMs);
  }
}

TEST_CASE("an error that a server states late also counts for the rate of its earlier replies") {
  // A tick is a nanosecond. The server is 2 us behind and then 2 us ahead, and first states 1 us.
  const auto exchange = [](int64_t ns, int64_t offset_ns, int64_t error_ns) {
    const auto counter = static_cast<uint64_t>(ns);
    return Exchange{counter, counter, ns + offset_ns, ns + offset_ns, error_ns};
  };
  Rate rate;
  rate.Add(exchange(0, -2000, 1000), kWanderPpb);
  CHECK(rate.Add(exchange(kNsPerSec, 2000, 2000), kWanderPpb));
  CHECK(rate.proven_q64().Holds(Int128{1} << 64));
}

TEST_CASE(
    "a mistake ends after three slow polls, even if every later reply is too slow to show it") {
  for (const bool is_public : {false, true}) {
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.is_public = is_public;
    server.offset_ns = 4 * kNsPerMs;
    world.Run(10 * kNsPerMinute + 500 * kNsPerMs);
    CHECK(world.FalseByNs() > 0);
    server.offset_ns = 0;
    server.outbound_ns = server.inbound_ns = 20 * kNsPerMs;
    world.Run(3 * world.member(0).scheduler->poll_ns() + server.longest_poll_ns());
    RequireTruth(&world);
    world.Run(10 * kNsPerMinute);
    CHECK(world.bounded());
  }
}

TEST_CASE("a slow second reply does not undo a quick first one that moved the window") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.error_ns = 20'000;
  server.outbound_ns = 400'000;
  world.Run(kNsPerMinute + 500 * kNsPerMs);
  std::swap(server.outbound_ns, server.inbound_ns);
  world.RunUntilReply();
  server.inbound_ns = 50 * kNsPerMs;
  world.on_reading = [&] { REQUIRE(world.error_ns() < kNsPerMs); };
  world.Run(60 * kNsPerMs);
  server.inbound_ns = 5000;
  world.Run(5 * kNsPerSec);
}

TEST_CASE("the wander over a long poll does not make an ordinary reply need a second") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.is_public = true;
  world.settings.poll_ns = 1024 * kNsPerSec;
  server.outbound_ns = server.inbound_ns = kNsPerMs;
  world.Run(1000 * kNsPerMinute);
  const int before = server.replies;
  world.Run(20 * 1024 * kNsPerSec);
  CHECK(server.replies - before == 20);
}

TEST_CASE("a migration gets its prompt pair after any number of long or slow polls") {
  for (const int64_t poll_ns : {kNsPerSec, 20 * kNsPerMinute}) {
    for (const bool is_public : {false, true}) {
      CAPTURE(poll_ns);
      World world(1);
      SimulatedServer& server = world.servers[0];
      server.is_public = is_public;
      world.settings.poll_ns = poll_ns;
      server.jitter_ns = 5 * kNsPerMs;
      world.Run(150 * std::max(poll_ns, server.limits().shortest_poll_ns));
      world.Migrate();
      world.Run(server.longest_poll_ns() + (is_public ? 2 * kNsPerSec : 0));
      CHECK(world.bounded());
    }
  }
}

TEST_CASE("however the delay jumps about, repeats add at most a quarter to the polls") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.jitter_ns = 5 * kNsPerMs;
  RequireTruth(&world);
  world.Run(120 * kNsPerMinute);
  CHECK(server.requests > 2 * 7200);
  CHECK(server.requests < 2 * 7200 * 1.27);

  // They leave a migration its short gaps.
  server.jitter_ns = 0;
  const int before = server.requests;
  world.Migrate();
  world.Run(500 * kNsPerMs);
  CHECK(server.requests - before >= 10);
}

TEST_CASE("one reply that is false by less than the wander is not outlasted or outdone") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.is_public = true;
  server.error_ns = 500'000;
  world.Run(20 * kNsPerMinute);
  server.glitch_ns = 900'000;
  world.RunUntilReply();
  world.on_reading = [&] { REQUIRE(world.FalseByNs() <= 900'000 - server.error_ns); };
  world.RunUntilReply();
  RequireTruth(&world);
  world.Run(10 * kNsPerMinute);
}

TEST_CASE("a server that is 8 ms off is true from the reply that states a larger error") {
  for (const bool is_public : {false, true}) {
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.is_public = is_public;
    server.offset_ns = 8 * kNsPerMs;
    world.Run(10 * kNsPerMinute);
    server.error_ns = 15 * kNsPerMs;
    world.RunUntilReply();
    CHECK(world.bounded());
    RequireTruth(&world);
    world.Run(10 * kNsPerMinute);
  }
}

TEST_CASE("a mistake that the path hides ends with the first true reply") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.outbound_ns = server.inbound_ns = kNsPerMs;
  server.offset_ns = 1500 * kNsPerUs;
  world.Run(kNsPerMinute + 500 * kNsPerMs);
  CHECK(world.FalseByNs() > 0);
  server.offset_ns = 0;
  world.RunUntilReply();
  RequireTruth(&world);
  world.Run(kNsPerMinute);
}

TEST_CASE(
    "behind a source that slews for 40 s, the bound is false one poll longer than the server's") {
  for (uint64_t seed = 0; seed < 120; seed++) {
    CAPTURE(seed);
    World world(seed);
    SimulatedServer& server = world.servers[0];
    server.error_ns = std::array{1000, 25'000, 60'000}[seed % 3];
    server.jitter_ns = seed < 6 ? 0 : 2 * kNsPerMs;
    server.outbound_ns = server.inbound_ns = seed < 6 ? 5000 : 50'000;
    world.Run(kNsPerMinute);
    for (const int64_t next_ppb : {seed % 2 == 0 ? 50'000 : -50'000, 0}) {
      // The server keeps its old rate for 2 s, and then catches up.
      world.on_reading = [] {};
      server.slew_ppb = world.true_slew_ppb - next_ppb;
      world.true_slew_ppb = next_ppb;
      world.Run(2 * kNsPerSec);
      server.offset_ns = server.slew_ppb = 0;
      RunUntilPollIsUsed(&world);
      // While replies are set aside, as while they are lost, nothing shows the change of rate.
      world.on_reading = [&, used_at_ns = world.now_ns()]() mutable {
        const int64_t latest_at_ns = world.member(0).latest_at_ns;
        if (world.now_ns() > latest_at_ns + server.longest_poll_ns()) used_at_ns = latest_at_ns;
        const int64_t overdue_ns = world.now_ns() - used_at_ns - kNsPerSec;
        REQUIRE(world.FalseByNs() <= std::max<int64_t>(overdue_ns, 0) * 50'000 / kNsPerSec);
      };
      world.Run(37 * kNsPerSec);
      if (server.jitter_ns == 0) CHECK(world.error_ns() < server.error_ns + 40'000);
    }
  }
}

TEST_CASE("a pause between the first two polls, and then silence, gives no bound") {
  World world(1);
  world.Run(kNsPerMs);
  world.Pause(20 * kNsPerMs);
  world.RunUntilReply();
  world.servers[0].silent = true;
  world.on_reading = [&] { REQUIRE(!world.bounded()); };
  world.Run(kNsPerMinute);
}

TEST_CASE("one reply that is 20 ms early gives no false reading, whichever it is") {
  for (const int64_t delay_ns : {int64_t{5000}, 15 * kNsPerMs}) {
    for (int before = 0; before < 30; before++) {
      CAPTURE(before);
      World world(before);
      SimulatedServer& server = world.servers[0];
      server.error_ns = 500'000;
      server.outbound_ns = server.inbound_ns = delay_ns;
      RequireTruth(&world);
      for (int i = 0; i < before; i++) world.RunUntilReply();
      server.glitch_ns = before % 4 < 2 ? 20 * kNsPerMs : -20 * kNsPerMs;
      world.Run(10 * kNsPerSec);
      CHECK(world.bounded());
    }
  }
}

TEST_CASE("one early reply is not believed where the bound is too wide to rule it out") {
  for (const bool after_silence : {false, true}) {
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.is_public = true;
    server.error_ns = 500'000;
    RequireTruth(&world);
    world.Run(20 * kNsPerMinute);
    server.silent = after_silence;
    world.Run(after_silence ? 60 * kNsPerMinute : 0);
    server.reference_id += !after_silence;
    if (!after_silence) world.RunUntilReply();
    for (int i = 0; i < 8; i++) {
      server.silent = false;
      server.glitch_ns = i % 4 == 0 ? 20 * kNsPerMs : 0;
      world.RunUntilReply();
    }
    server.error_ns = 15 * kNsPerMs;
    world.Run(20 * kNsPerMinute);
    server.glitch_ns = 28 * kNsPerMs;
    world.Run(5 * kNsPerMinute);
    CHECK(world.bounded());
  }
}

TEST_CASE("one early reply is not believed after slow polls have left the bound wide") {
  for (int slow_polls = 1; slow_polls < 14; slow_polls++) {
    CAPTURE(slow_polls);
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.is_public = true;
    server.error_ns = 500'000;
    server.outbound_ns = server.inbound_ns = 5 * kNsPerMs;
    RequireTruth(&world);
    world.Run(20 * kNsPerMinute);
    server.outbound_ns = 30 * kNsPerMs;
    for (int i = 0; i < slow_polls; i++) world.RunUntilReply();
    server.outbound_ns = server.inbound_ns;
    server.glitch_ns = 20 * kNsPerMs;
    world.Run(5 * kNsPerMinute);
    CHECK(world.bounded());
  }
}

TEST_CASE("the rate of a fast slew is not kept on where slow replies hide its end") {
  for (uint64_t seed = 0; seed < 100; seed++) {
    CAPTURE(seed);
    World world(seed);
    SimulatedServer& server = world.servers[0];
    server.error_ns = 50'000;
    server.jitter_ns = 4 * kNsPerMs;
    server.slew_ppb = seed % 2 == 0 ? 500'000 : -500'000;
    server.offset_ns = -90 * server.slew_ppb;
    world.Run(90 * kNsPerSec);
    server.offset_ns = server.slew_ppb = 0;
    RunUntilPollIsUsed(&world);
    RequireTruth(&world);
    world.Run(kNsPerMinute);
  }
}

TEST_CASE("a slew that has ended does not grow through a lost packet") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.is_public = true;
  server.slew_ppb = -90'000;
  const int64_t mistake_ns = server.offset_ns = 63 * 90'000;
  world.Run(63 * kNsPerSec);
  server.offset_ns = server.slew_ppb = 0;
  server.silent = true;
  world.on_reading = [&] { REQUIRE(world.FalseByNs() <= mistake_ns); };
  world.Run(10 * kNsPerMinute);
}

TEST_CASE("a slew that has ended does not grow in the silence after it") {
  for (const int64_t slew_ppb : {50'000, 200'000, -900'000}) {
    World world(1);
    SimulatedServer& server = world.servers[0];
    server.error_ns = kNsPerMs;
    server.slew_ppb = slew_ppb;
    server.offset_ns = -40 * slew_ppb;
    world.Run(40 * kNsPerSec);
    server.slew_ppb = 0;
    world.RunUntilReply();
    server.silent = true;
    world.on_reading = [&] { REQUIRE(world.FalseByNs() <= 40 * std::abs(slew_ppb)); };
    world.Run(2 * kNsPerMinute);
    RequireTruth(&world);
    world.Run(60 * kNsPerMinute);
  }
}

TEST_CASE(
    "the silent do not win the vote back when the one that knows of a pause falls silent too") {
  World world(1, 3);
  world.servers[0].silent = true;
  world.Run(kNsPerMinute);
  world.servers[1].silent = world.servers[2].silent = true;
  world.Pause(5 * kNsPerSec);
  world.servers[0].silent = false;
  world.Run(5 * kNsPerSec);
  world.RunUntilReply();
  world.servers[0].silent = true;
  RequireTruth(&world);
  world.Run(10 * kNsPerMinute);
}

TEST_CASE("two silent servers do not outvote the one that answers after a pause") {
  for (const int64_t silent_for_ns : {int64_t{0}, 10 * kNsPerSec}) {
    World world(1, 3);
    world.Run(kNsPerMinute + 500 * kNsPerMs);
    world.servers[1].silent = world.servers[2].silent = true;
    world.Run(silent_for_ns);
    CHECK(world.bounded());
    world.Pause(5 * kNsPerSec);
    world.RunUntilReply();
    world.on_reading = [&] { REQUIRE(world.reading().status == Status::kUnknown); };
    world.Run(10 * kNsPerMinute);

    RequireTruth(&world);
    world.servers[1].silent = false;
    world.Run(5 * kNsPerMinute);
    CHECK(world.bounded());
  }
}

TEST_CASE("a wrong server does not decide the vote while another has missed a pause") {
  World world(1, 3);
  SimulatedServer& wrong = world.servers[0];
  wrong.offset_ns = kNsPerSec;
  // This one's error hides the pause, and the last is not polled again in time.
  world.servers[1].error_ns = 3 * kNsPerMs;
  world.servers[2].is_public = true;
  world.Run(10 * kNsPerMinute);
  world.RunUntilReply(2);
  world.Run(500 * kNsPerMs);

  world.Pause(5 * kNsPerMs);
  wrong.offset_ns = kNsPerMs;
  world.on_reading = [&] { REQUIRE(world.reading().earliest_ns <= world.true_ns()); };
  world.Run(5 * kNsPerSec);
  CHECK(world.member(2).answering);
  CHECK(!world.member(2).agrees);
  CHECK(world.bounded());
  CHECK(world.FalseByNs() == 0);
}

TEST_CASE("a server that was outvoted is no longer so once the others fall silent") {
  World world(1, 3);
  world.servers[0].offset_ns = kNsPerSec;
  world.Run(kNsPerMinute);
  CHECK(world.bounded());
  world.servers[1].silent = world.servers[2].silent = true;
  world.Run(2 * kNsPerSec);
  CHECK(!world.bounded());
}

TEST_CASE("a server that corrects itself within its error no longer vouches for the rate") {
  World world(1);
  SimulatedServer& server = world.servers[0];
  server.error_ns = 200'000;
  world.Run(kNsPerMinute);
  const Int128 known_q64 = world.timeline().projection.error_rate_q64;
  server.offset_ns = 180'000;
  world.RunUntilReply();
  CHECK(world.timeline().projection.error_rate_q64 > 10 * known_q64);
}

TEST_CASE("a server that is outvoted cannot take the bound away by jumping about") {
  World world(1, 3);
  world.servers[0].offset_ns = kNsPerMinute;
  world.Run(kNsPerSec);
  world.on_reading = [&] { REQUIRE(world.bounded()); };
  for (int i = 0; i < 100; i++) {
    world.servers[0].offset_ns += kNsPerSec;
    world.Run(300 * kNsPerMs);
  }
}

TEST_CASE("a quorum of one excuses a dead server, and not one that disagrees") {
  World world(1, 2);
  world.quorum = 1;
  world.servers[1].silent = true;
  world.Run(kNsPerSec);
  CHECK(world.bounded());
  world.servers[1].silent = false;
  world.servers[1].offset_ns = kNsPerSec;
  world.RunUntilReply(1);
  world.on_reading = [&] { REQUIRE(!world.bounded()); };
  world.Run(kNsPerMinute);
  world.servers[0].silent = true;
  world.Run(kNsPerMinute);
}

TEST_CASE("the bound is never above the server's error, the round trip and 1,000 ppm of the age") {
  for (int64_t silent_from_ns = 10 * kNsPerMs; silent_from_ns < 500 * kNsPerSec;
       silent_from_ns *= 3) {
    World world(silent_from_ns);
    SimulatedServer& server = world.servers[0];
    server.error_ns = ErrorFields(30 * kNsPerMs).ns();
    server.noise_ns = world.OneIn(2) ? server.error_ns : 0;
    world.on_reading = [&] {
      const int64_t age_ns = world.now_ns() - world.member(0).latest_at_ns;
      if (world.bounded())
        REQUIRE(world.error_ns() <=
                server.error_ns + 2 * server.longest_trip_ns() + age_ns / 1000 * 1.002);
    };
    world.Run(silent_from_ns);
    server.silent = true;
    world.Run(190 * kNsPerSec);
    CHECK(world.bounded());
  }
}

TEST_CASE("replies that refute the raw clock give no bound until they have been steady for 20 s") {
  World world(1);
  world.raw_error_ppb = 5'000'000;
  world.Run(100 * kNsPerMs);
  world.on_reading = [&] { REQUIRE(!world.bounded()); };
  world.Run(19 * kNsPerSec);
  RequireTruth(&world);
  world.Run(3 * kNsPerSec);
  CHECK(world.bounded());
  CHECK(world.member(0).filter.overrules_raw_clock());

  // The raw clock stays overruled when the run of replies begins again.
  world.servers[0].reference_id++;
  world.Run(kNsPerMinute);
  CHECK(world.error_ns() < 30'000);
}

TEST_CASE("the raw clock check notices a counter that jumps either way") {
  for (const int64_t jump_ticks : {-5'000'000'000, -5'000'000L, 5'000'000L, 0L}) {
    RawClockCheck raw_clock;
    const auto reading = [](uint64_t counter, int64_t ns) {
      return Exchange{counter, counter + 50, ns, ns, 1};
    };
    CHECK(raw_clock.Add(reading(0, 0)));
    CHECK(raw_clock.Add(reading(kNsPerSec, kNsPerSec)));
    CHECK(raw_clock.Add(reading(2 * kNsPerSec + jump_ticks, 2 * kNsPerSec)) == (jump_ticks == 0));
  }
}

TEST_CASE(
    "an announced leap second is covered and never takes the bound, whether or not the server goes "
    "through with it") {
  constexpr int64_t kNsPerDay = kSecPerDay * kNsPerSec;
  for (uint64_t seed = 1; seed <= 200; seed++) {
    CAPTURE(seed);
    World world(seed);
    SimulatedServer& server = world.servers[0];
    const int sign = world.OneIn(2) ? 1 : -1;
    const int64_t leap_ns = world.OneIn(4) ? 0 : -sign * kNsPerSec;
    const int64_t midnight_ns = (world.true_ns() / kNsPerDay + 1) * kNsPerDay;
    const int64_t step_ns = sign > 0 ? midnight_ns : midnight_ns - kNsPerSec;
    const int64_t announced_until_ns = step_ns + world.Extreme(0, 3 * kNsPerSec);
    server.error_ns = world.Extreme(1000, 2 * kNsPerSec);
    world.Pause(step_ns - world.true_ns() - world.Extreme(kNsPerSec, 20 * kNsPerSec));

    bool had_bound = false;
    world.on_reading = [&] {
      REQUIRE(world.bounded() >= std::exchange(had_bound, world.bounded()));
      server.offset_ns = world.true_ns() >= step_ns ? leap_ns : 0;
      server.leap_sign = world.true_ns() < announced_until_ns ? sign : 0;
      REQUIRE(world.FalseByNs(server.offset_ns) == 0);
      REQUIRE(BrokenBy(world.timeline(), world.counter(), 400'000'000) == nullptr);
    };
    while (world.true_ns() < midnight_ns + 20 * kNsPerSec) world.Run(70 * kNsPerMs);
    CHECK(world.member(0).contradictions == 0);
    CHECK(world.error_ns() < server.error_ns + 2 * kNsPerMs);
  }
}

TEST_CASE("the kernel's stamps narrow an exchange, and never too far") {
  Dice dice(1);
  for (int i = 0; i < 10'000; i++) {
    // Three ticks to a nanosecond, and a system clock that is slewed differently in each part.
    const int64_t parts_ns[] = {dice.AnySize(20), dice.AnySize(26), dice.AnySize(22)};
    const uint64_t start = dice.Any();
    int64_t raw_ns[4] = {}, system_ns[4] = {};
    for (int part = 0; part < 3; part++) {
      raw_ns[part + 1] = raw_ns[part] + parts_ns[part];
      system_ns[part + 1] = system_ns[part] + parts_ns[part] * dice.Extreme(875, 1125) / 1000;
    }
    const auto counter = [&](int at) { return start + 3 * raw_ns[at]; };
    const auto pairing = [&](int at) {
      return ntp::ClockPairing{counter(at) - 40, raw_ns[at], system_ns[at], counter(at) + 40};
    };
    ntp::Stamps stamps{pairing(0), pairing(3), system_ns[1], system_ns[2], 1};
    const ntp::Bracket bracket = BracketOf(stamps);
    REQUIRE(Ticks(bracket.sent, counter(1)) >= 0);
    REQUIRE(Ticks(counter(2), bracket.received) >= 0);
    REQUIRE(Ticks(counter(2), bracket.received) < parts_ns[2] + 10'000);

    // With no stamps, or one from before the request, the readings around the calls stand.
    stamps.came_ns.reset();
    stamps.left_ns = dice.OneIn(2) ? std::optional<int64_t>(-1) : std::nullopt;
    REQUIRE(BracketOf(stamps).sent == stamps.sending.before);
    REQUIRE(BracketOf(stamps).received == stamps.receiving.after);
  }
}

}  // namespace
}  // namespace vmclock::measure
