// week [serve]: a simulated week of routine events, for a process that measures for itself or for a
// reader of `serve`. The poller, the NTP client and the v3 record are the ones that ship. It prints
// what it found as JSON.
#include <cerrno>
#include <cstdio>
#include <set>

#include "../test/native/measure_world.h"
#include "core/clockbound/maths.h"
#include "core/clockbound/records.h"
#include "core/time/calendar.h"

namespace vmclock::measure {
namespace {

constexpr int64_t kNsPerHour = 3600 * kNsPerSec;
constexpr int64_t kNsPerDay = kSecPerDay * kNsPerSec;
constexpr int kHours = 7 * 24;

// Holds one lease for each hour, and loses it at any reading with no bound.
class Reader {
 public:
  Reader(const World* world, bool reads_serve) : world_(world), reads_serve_(reads_serve) {}

  void Read() {
    const Timeline& measured = world_->timeline();
    if (!reads_serve_) {
      timeline_ = measured;
    } else if (world_->bounded()) {
      const std::optional<ClockBoundV3> record = V3Of(measured, world_->counter());
      timeline_ = record ? TimelineOf(*record) : Timeline{};
      serve_is_starting_ = false;
    } else if (!serve_is_starting_) {
      timeline_ = {};
    }

    if (!had_bound_) unbounded_ns_ += world_->now_ns() - read_at_ns_;
    read_at_ns_ = world_->now_ns();
    const Reading reading = timeline_.AtLive(world_->counter());
    had_bound_ = IsBounded(reading.status);
    if (!had_bound_) lost_leases_.insert(read_at_ns_ / kNsPerHour);
    false_readings_ +=
        reading.earliest_ns > world_->true_ns() || reading.latest_ns < world_->true_ns();
  }

  // The last record stands until the new daemon has a bound, or until it expires.
  void NoteRestartOfServe() { serve_is_starting_ = true; }

  void Print() const {
    std::printf(
        "{\"unboundedMs\": %g, \"leases\": %d, \"leasesLost\": %zu, \"falseReadings\": %d}\n",
        unbounded_ns_ / 1e6, kHours, lost_leases_.size(), false_readings_);
  }

 private:
  const World* const world_;
  const bool reads_serve_;
  Timeline timeline_;
  bool serve_is_starting_ = false;
  bool had_bound_ = true;
  int64_t read_at_ns_ = 0;
  int64_t unbounded_ns_ = 0;
  std::set<int64_t> lost_leases_;
  int false_readings_ = 0;
};

template <typename Value>
void Set(World* world, Value* field, Value value, int64_t for_ns) {
  const Value usual = std::exchange(*field, value);
  world->Run(for_ns);
  *field = usual;
}

// A midnight at which a leap second is possible, and does not come.
void PassPossibleLeap(World* world) {
  const int64_t midnight_ns = (world->true_ns() / kNsPerDay + 1) * kNsPerDay;
  Set(world, &world->servers[0].leap_sign, 1, midnight_ns - world->true_ns());
}

void PlayEvent(World* world, Reader* reader, int hour) {
  SimulatedServer& server = world->servers[0];
  switch (hour % 6) {
    case 0:  // chronyd restarts, with or without iburst
      Set(world, &server.network_error, ECONNREFUSED, kNsPerSec);
      server.reference_id++;
      return Set(world, &server.unsynchronized, true, (world->OneIn(2) ? 5 : 131) * kNsPerSec);
    case 1:
      return Set(world, &server.kiss, static_cast<const char*>("XYZW"), kNsPerSec);
    case 2:
      return Set(world, &server.silent, true, 80 * kNsPerSec);
    case 3:
      return Set(world, &server.send_error, EMFILE, 20 * kNsPerSec);
    case 4:
      server.late_ns = world->OneIn(2) ? 450 * kNsPerMs : kNsPerSec;
      return Set(world, &server.late_one_in, int64_t{1}, kNsPerSec);
    default:
      if (!world->settings.only_client) return;
      reader->NoteRestartOfServe();
      world->StopClient();
      // Until the new daemon is running, nothing is sent.
      Set(world, &server.send_error, ESRCH, world->Between(600, 6000) * kNsPerMs);
  }
}

void PlayWeek(bool reads_serve) {
  World world(1);
  world.wanders = true;
  world.settings.only_client = reads_serve;
  SimulatedServer& server = world.servers[0];
  server.outbound_ns = server.inbound_ns = 100'000;
  server.jitter_ns = 20'000;
  server.loses_one_in = 100;
  server.late_one_in = 20;
  server.error_ns = 100'000;
  world.Run(kNsPerSec);

  Reader reader(&world, reads_serve);
  world.on_reading = [&] { reader.Read(); };
  for (int hour = 0; hour < kHours; hour++) {
    PlayEvent(&world, &reader, hour);
    server.late_ns = world.Between(20, 100) * kNsPerMs;
    if (world.true_ns() % kNsPerDay > 23 * kNsPerHour) PassPossibleLeap(&world);
    world.Run((hour + 1) * kNsPerHour - world.now_ns());
  }
  reader.Print();
}

}  // namespace
}  // namespace vmclock::measure

int main(int argc, char**) { vmclock::measure::PlayWeek(/*reads_serve=*/argc > 1); }
