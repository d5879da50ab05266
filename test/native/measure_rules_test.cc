// The rules of docs/algorithm.md, in worlds where anything may happen at any moment. Rule 7 is
// about several sources, and is tested with the source policy.
#include <doctest/doctest.h>

#include <cerrno>
#include <deque>
#include <vector>

#include "invariants.h"
#include "measure_world.h"

namespace vmclock::measure {
namespace {

void DrawPathsAndClocks(World* world) {
  world->wanders = true;
  world->settings.only_client = world->OneIn(3);
  world->raw_error_ppb = world->Extreme(-950'000, 950'000);
  for (SimulatedServer& server : world->servers) {
    const int64_t delay_ns = world->AnySize(24);
    server.outbound_ns = world->OneIn(3) ? 0 : delay_ns;
    server.inbound_ns = server.outbound_ns > 0 && world->OneIn(2) ? 0 : delay_ns;
    server.jitter_ns = world->OneIn(2) ? 0 : world->AnySize(22);
    server.is_public = world->OneIn(4);
    server.loses_one_in = world->Extreme(3, 1000);
    server.error_ns = ErrorFields(world->AnySize(25)).ns();
    server.noise_ns = world->OneIn(3) ? server.error_ns : 0;
    server.offset_ns = world->Extreme(-1, 1) * (server.error_ns - server.noise_ns);
  }
}

// The ways in which a poll gives no time although nothing is wrong with the bound.
void Fail(World* world, SimulatedServer* server, bool fails) {
  const int64_t way = fails ? world->Between(1, 6) : 0;
  server->unsynchronized = way == 1;
  server->kiss = way == 2 ? "XYZW" : nullptr;
  server->network_error = way == 3 ? ECONNREFUSED : 0;
  server->send_error = way == 4 ? EMFILE : 0;
  server->silent = way >= 5;
}

// What an honest server and its path may do.
void Vary(World* world, SimulatedServer* server) {
  if (world->OneIn(3)) Fail(world, server, world->OneIn(3));
  if (world->OneIn(5)) server->late_ns = world->OneIn(2) ? 0 : world->AnySize(29);
  if (world->OneIn(5)) server->late_one_in = world->Extreme(1, 20);
  if (world->OneIn(5)) server->reference_id++;
  if (world->OneIn(5)) server->error_ns = ErrorFields(server->noise_ns + world->AnySize(25)).ns();
  const int64_t room_ns = server->error_ns - server->noise_ns;
  server->offset_ns = world->OneIn(5) ? world->Extreme(-room_ns, room_ns)
                                      : std::clamp(server->offset_ns, -room_ns, room_ns);
  server->slew_ppb = 0;
}

// The dangerous mistakes are the small ones, which still overlap the truth.
void Err(World* world, SimulatedServer* server, bool may_slew) {
  const int64_t sign = world->OneIn(2) ? 1 : -1;
  if (may_slew && world->OneIn(2)) {
    server->slew_ppb = sign * world->AnySize(21);
  } else {
    (world->OneIn(3) ? server->glitch_ns : server->offset_ns) = sign * world->AnySize(32);
  }
}

// Checks the parts of the rules that hold whatever the servers say.
class RuleCheck {
 public:
  explicit RuleCheck(World* world) : world_(world), seen_(world->servers.size()) {
    world->on_request = [this](size_t index) { CheckRequest(index); };
  }

  // Rule 8: recovery is prompt.
  void CheckRequest(size_t index) {
    const SimulatedServer& server = world_->servers[index];
    Seen& seen = seen_[index];
    const int64_t outage_ns = seen.asked_at_ns - world_->member(index).latest_at_ns;
    const int64_t prompt_ns = seen.sent && server.is_public ? 64 * kNsPerSec : 2 * kNsPerSec;
    const bool may_back_off = seen.sent && !world_->settings.only_client;
    // A late reply to an earlier request begins the usual interval again.
    const bool is_usual_poll = server.is_public && world_->member(index).scheduler->answering();
    REQUIRE(
        world_->now_ns() - seen.asked_at_ns <=
        std::max({prompt_ns, may_back_off ? outage_ns / 3 : 0, is_usual_poll * 64 * kNsPerSec}));
    seen.asked_at_ns = world_->now_ns();
    seen.sent = server.send_error == 0;
  }

  void CheckReply(size_t index) {
    const uint64_t contradictions = world_->member(index).contradictions;
    Seen& seen = seen_[index];
    seen.replies_owed = std::max(seen.replies_owed - 1, 0);
    if (std::exchange(seen.contradictions, contradictions) == contradictions) return;
    for (Seen& other : seen_) other.replies_owed = std::max<int>(other.replies_owed, seen.agreed);
    seen.replies_owed = 2;
  }

  void CheckReading() {
    size_t agreeing = 0, answering_and_agreeing = 0, answering_and_outvoted = 0;
    int64_t least_error_ns = INT64_MAX;
    bool overrules_raw_clock = false;
    for (size_t i = 0; i < seen_.size(); i++) {
      const auto estimate =
          world_->member(i).filter.At(world_->timeline().projection.counter, world_->limits());
      const bool answering = world_->member(i).answering;
      // The vote is taken again as soon as a server falls silent.
      if (answering) REQUIRE(world_->now_ns() <= world_->member(i).scheduler->silent_from_ns());
      seen_[i].agreed = world_->member(i).agrees;
      if (world_->member(i).agrees) {
        // Rule 4: a bound needs two replies that agree.
        REQUIRE(seen_[i].replies_owed == 0);
        agreeing++;
        answering_and_agreeing += answering;
        least_error_ns = std::min(least_error_ns, world_->member(i).latest->error_ns);
      }
      overrules_raw_clock |= world_->member(i).filter.overrules_raw_clock();
      const Span span =
          Project(world_->timeline().projection, world_->timeline().projection.counter);
      answering_and_outvoted +=
          answering && estimate && !estimate->time_ns.Overlaps({span.earliest_ns, span.latest_ns});
    }
    if (!world_->bounded()) return;
    const size_t quorum = seen_.size() / 2 + 1;
    REQUIRE(agreeing >= quorum);
    // Rule 1: the newest reply wins.
    REQUIRE(world_->error_ns() >= least_error_ns);
    // Rule 2: the counter's rate is checked.
    const Projection& projection = world_->timeline().projection;
    const Range allowed_q64 = world_->limits().period_q64.Widened(projection.period_q64 / 10'000);
    REQUIRE((overrules_raw_clock ||
             allowed_q64.Holds(Range{projection.period_q64, projection.period_q64}.Widened(
                 projection.error_rate_q64))));
    // Rule 3: a silent server never outvotes one that answers.
    REQUIRE((answering_and_outvoted == 0 || answering_and_agreeing > answering_and_outvoted));
  }

 private:
  struct Seen {
    uint64_t contradictions = 0;
    int replies_owed = 2;
    bool agreed = false;
    int64_t asked_at_ns = 0;
    bool sent = false;
  };

  World* const world_;
  std::vector<Seen> seen_;
};

TEST_CASE("while most servers are honest, no path, wander, change or lie makes a false bound") {
  int readings = 0, bounded = 0;
  for (uint64_t seed = 1; seed <= 120; seed++) {
    CAPTURE(seed);
    World world(seed, seed % 5 + 1);
    DrawPathsAndClocks(&world);
    const size_t liars = world.Extreme(0, (world.servers.size() - 1) / 2);
    RuleCheck rules(&world);
    world.on_reply = [&](size_t index) { rules.CheckReply(index); };
    bool had_bound = false;
    world.on_reading = [&] {
      rules.CheckReading();
      REQUIRE(world.FalseByNs() == 0);
      // Rule 6: only evidence takes the bound away, and honest servers give none.
      if (liars == 0) REQUIRE(world.bounded() >= had_bound);
      had_bound = world.bounded();
      readings++;
      bounded += world.bounded();
    };
    for (int turn = 0; turn < 40; turn++) {
      const size_t index = world.Between(0, world.servers.size() - 1);
      Vary(&world, &world.servers[index]);
      if (index < liars) Err(&world, &world.servers[index], /*may_slew=*/true);
      world.Run(world.AnySize(35));
      REQUIRE(BrokenBy(world.timeline(), world.counter(), 12345678) == nullptr);
    }
    for (size_t i = liars; i < world.servers.size(); i++)
      CHECK(world.member(i).contradictions == 0);
  }
  CHECK(bounded > readings / 10 * 8);
}

// Plays a world, and then one or two poor replies from each server, or their loss. Gives the widest
// that the bound has been since they began, once every server has failed a poll.
int64_t WidestAfterPoorReplies(uint64_t seed, bool drops_them) {
  World world(seed, seed % 5 + 1);
  DrawPathsAndClocks(&world);
  for (int turn = 0; turn < 10; turn++) {
    Vary(&world, &world.servers[world.Between(0, world.servers.size() - 1)]);
    world.Run(world.AnySize(35));
  }
  // A reply is poor only against a usual round trip, which each path now has to show.
  for (SimulatedServer& server : world.servers) {
    Fail(&world, &server, /*fails=*/false);
    server.jitter_ns = server.late_ns = 0;
    server.loses_one_in = INT32_MAX;
  }
  for (size_t i = 0; i < world.servers.size(); i++) {
    for (int replies = 0; replies < 8; replies++) world.RunUntilReply(i);
  }

  // The two runs must draw the same numbers, so the choices are all made before they differ.
  std::vector<int> last_poor_request;
  std::vector<SimulatedServer> poor = world.servers;
  for (SimulatedServer& server : poor) {
    last_poor_request.push_back(server.requests + world.Between(1, 2));
    server.unsynchronized = world.OneIn(4);
    server.kiss = world.OneIn(4) ? "XYZW" : nullptr;
    const int64_t drift_ns = (server.is_public ? 64 * kNsPerSec : kNsPerSec) / 100;
    server.late_ns = 3 * server.longest_trip_ns() + drift_ns + world.AnySize(31);
  }
  world.wanders = false;
  world.on_request = [&](size_t i) {
    SimulatedServer& server = world.servers[i];
    server.silent = drops_them || server.requests >= last_poor_request[i];
    server.unsynchronized = poor[i].unsynchronized;
    server.kiss = poor[i].kiss;
    server.late_ns = poor[i].late_ns;
    server.late_one_in = 1;
  };
  int64_t widest_ns = 0;
  world.on_reading = [&] {
    REQUIRE(world.bounded());
    REQUIRE(world.FalseByNs() == 0);
    widest_ns = std::max(widest_ns, world.error_ns());
  };
  const auto is_public = [](const SimulatedServer& server) { return server.is_public; };
  world.Run((std::any_of(poor.begin(), poor.end(), is_public) ? 200 : 8) * kNsPerSec);
  return widest_ns;
}

TEST_CASE(
    "rule 5: a world with poor replies has no wider a bound than with those replies dropped") {
  // In these rare worlds, the moment at which the vote changes decides the widest bound.
  std::vector<uint64_t> seeds = {227,  722,  913,  1060, 1850, 1943, 2218,
                                 2385, 2439, 2527, 2643, 2692, 2942};
  for (uint64_t seed = 1; seed <= 120; seed++) seeds.push_back(seed);
  for (const uint64_t seed : seeds) {
    CAPTURE(seed);
    // The simulated counter rounds up to a tick at each event, and the runs differ in those.
    CHECK(WidestAfterPoorReplies(seed, false) <= WidestAfterPoorReplies(seed, true) + 10);
  }
}

// The replies of one server that the bound may still be false by.
class Mistakes {
 public:
  void AddReply(const World& world, const Exchange& exchange) {
    const Range said_ns = TimeAtReceipt(exchange, world.limits().period_q64);
    const Int128 off_ns =
        std::max(said_ns.low - world.true_ns(), world.true_ns() + 1 - said_ns.high);
    replies_.push_back({static_cast<int64_t>(std::max<Int128>(off_ns, 0)), world.now_ns()});
  }

  void AddPause(int64_t ns) {
    for (Reply& reply : replies_) reply.mistake_ns += ns;
  }

  // A reply is excused until the end of the server's next poll that is not set aside.
  int64_t ExcusedNs(const World& world, const SimulatedServer& server, int64_t slew_ppb) {
    const int64_t poll_lasts_ns = longest_poll_ns_ =
        std::max(longest_poll_ns_, server.longest_poll_ns());
    longest_trip_ns_ = std::max(longest_trip_ns_, server.longest_trip_ns());
    const auto is_superseded = [&](const Reply& reply) {
      return std::any_of(replies_.begin(), replies_.end(), [&](const Reply& later) {
        return later.at_ns > reply.at_ns + poll_lasts_ns &&
               world.now_ns() > later.at_ns + poll_lasts_ns;
      });
    };
    while (!replies_.empty() && is_superseded(replies_.front())) replies_.pop_front();

    int64_t excused_ns = 0;
    for (const Reply& reply : replies_) {
      // Until its next reply, nothing shows that a server has begun or ended a slew.
      const int64_t slewed_ns = (world.now_ns() - reply.at_ns) / 1000 * slew_ppb / kNsPerMs;
      excused_ns = std::max(excused_ns, reply.mistake_ns + slewed_ns);
    }
    // The counter's rate over a round trip is known only as well as the raw clock gives it.
    return excused_ns + longest_trip_ns_ / 400 + 100;
  }

 private:
  struct Reply {
    int64_t mistake_ns;  // beyond the error that it claimed, and with the pauses since
    int64_t at_ns;
  };

  std::deque<Reply> replies_;
  int64_t longest_poll_ns_ = 0;
  int64_t longest_trip_ns_ = 0;
};

// Every server may be wrong here, and the VM may be paused, so the bound is sometimes false. The
// test is of how far and for how long.
void PlayMistakes(uint64_t seed, bool slews) {
  CAPTURE(seed);
  World world(seed, seed % 3 == 0 ? 3 + seed / 3 % 3 : 1);
  DrawPathsAndClocks(&world);
  RuleCheck rules(&world);
  std::vector<Mistakes> mistakes(world.servers.size());
  int64_t fastest_slew_ppb = 0;

  world.on_reply = [&](size_t index) {
    rules.CheckReply(index);
    mistakes[index].AddReply(world, *world.member(index).latest);
  };
  world.on_reading = [&] {
    rules.CheckReading();
    int64_t excused_ns = 0;
    for (size_t i = 0; i < mistakes.size(); i++) {
      excused_ns =
          std::max(excused_ns, mistakes[i].ExcusedNs(world, world.servers[i], fastest_slew_ppb));
    }
    REQUIRE(world.FalseByNs() <= excused_ns);
  };

  for (int turn = 0; turn < 40; turn++) {
    SimulatedServer& server = world.servers[world.Between(0, world.servers.size() - 1)];
    Vary(&world, &server);
    if (world.OneIn(4)) Err(&world, &server, slews);
    fastest_slew_ppb = std::max(fastest_slew_ppb, std::abs(server.slew_ppb));
    if (world.OneIn(8)) {
      const int64_t pause_ns = world.AnySize(36);
      world.Pause(pause_ns);
      for (Mistakes& each : mistakes) each.AddPause(pause_ns);
    }
    world.Run(world.AnySize(35));
  }
}

TEST_CASE("no mistake or pause comes out larger or longer than it went in") {
  for (uint64_t seed = 1; seed <= 400; seed++) PlayMistakes(seed, /*slews=*/seed % 2 == 0);
}

}  // namespace
}  // namespace vmclock::measure
