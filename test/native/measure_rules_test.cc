// The four rules of docs/ntp.md, in worlds where anything may happen at any moment.
#include <doctest/doctest.h>

#include <deque>
#include <vector>

#include "invariants.h"
#include "measure_world.h"

namespace vmclock::measure {
namespace {

void DrawPathsAndClocks(World* world) {
  world->wanders = true;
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

// What an honest server may do.
void Vary(World* world, SimulatedServer* server) {
  if (world->OneIn(4)) server->silent = !server->silent && world->OneIn(2);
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
class Umpire {
 public:
  explicit Umpire(World* world) : world_(world), seen_(world->servers.size()) {}

  void CheckReply(size_t index) {
    const uint64_t contradictions = world_->member(index).contradictions;
    Seen& seen = seen_[index];
    seen.replies_owed = std::max(seen.replies_owed - 1, 0);
    if (std::exchange(seen.contradictions, contradictions) == contradictions) return;
    for (Seen& other : seen_) other.replies_owed = std::max<int>(other.replies_owed, seen.agreed);
    seen.replies_owed = 2;
  }

  void CheckReading() {
    size_t agreeing = 0, answering_and_agreeing = 0;
    int64_t least_error_ns = INT64_MAX;
    bool outvotes_an_answer = false, overrules_raw_clock = false;
    for (size_t i = 0; i < seen_.size(); i++) {
      const auto estimate =
          world_->member(i).filter.At(world_->timeline().projection.counter, world_->limits());
      const bool answering = world_->member(i).scheduler->answering();
      seen_[i].agreed = world_->member(i).agrees;
      if (world_->member(i).agrees) {
        // One reply proves nothing.
        REQUIRE(seen_[i].replies_owed == 0);
        agreeing++;
        answering_and_agreeing += answering;
        least_error_ns = std::min(least_error_ns, world_->member(i).latest->error_ns);
      }
      overrules_raw_clock |= world_->member(i).filter.overrules_raw_clock();
      const Span span =
          Project(world_->timeline().projection, world_->timeline().projection.counter);
      outvotes_an_answer |=
          answering && estimate && !estimate->time_ns.Overlaps({span.earliest_ns, span.latest_ns});
    }
    if (!world_->bounded()) return;
    const size_t quorum = seen_.size() / 2 + 1;
    REQUIRE(agreeing >= quorum);
    // The newest word wins.
    REQUIRE(world_->error_ns() >= least_error_ns);
    // The rate has a second witness.
    const Projection& projection = world_->timeline().projection;
    const Range allowed_q64 = world_->limits().period_q64.Widened(projection.period_q64 / 10'000);
    REQUIRE((overrules_raw_clock ||
             allowed_q64.Holds(Range{projection.period_q64, projection.period_q64}.Widened(
                 projection.error_rate_q64))));
    // Silence is no evidence.
    REQUIRE((!outvotes_an_answer || answering_and_agreeing >= quorum));
  }

 private:
  struct Seen {
    uint64_t contradictions = 0;
    int replies_owed = 2;
    bool agreed = false;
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
    Umpire umpire(&world);
    world.on_reply = [&](size_t index) { umpire.CheckReply(index); };
    world.on_reading = [&] {
      umpire.CheckReading();
      REQUIRE(world.FalseByNs() == 0);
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

  // A reply is excused until the server's next poll is over.
  int64_t ExcusedNs(const World& world, const SimulatedServer& server, int64_t slew_ppb) {
    const int64_t poll_lasts_ns = server.longest_poll_ns();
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
    // The counter's rate over a round trip is known only as well as the witness knows it.
    return excused_ns + server.longest_trip_ns() / 400 + 100;
  }

 private:
  struct Reply {
    int64_t mistake_ns;  // beyond the error that it claimed, and with the pauses since
    int64_t at_ns;
  };

  std::deque<Reply> replies_;
};

// Every server may be wrong here, and the VM may be paused, so the bound is sometimes false. The
// test is of how far and for how long.
void PlayMistakes(uint64_t seed, bool slews) {
  CAPTURE(seed);
  World world(seed, seed % 3 == 0 ? 3 : 1);
  DrawPathsAndClocks(&world);
  Umpire umpire(&world);
  std::vector<Mistakes> mistakes(world.servers.size());
  int64_t fastest_slew_ppb = 0;

  world.on_reply = [&](size_t index) {
    umpire.CheckReply(index);
    mistakes[index].AddReply(world, *world.member(index).latest);
  };
  world.on_reading = [&] {
    umpire.CheckReading();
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
