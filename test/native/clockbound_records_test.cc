#include <doctest/doctest.h>

#include <cmath>
#include <random>

#include "core/clockbound/maths.h"
#include "core/clockbound/records.h"
#include "core/clockbound/stamp.h"

namespace vmclock {
namespace {

constexpr int64_t kMidnightSec = 1'798'761'600;  // the end of 2026
constexpr int64_t kMidnightNs = kMidnightSec * kNsPerSec;

class World {
 public:
  int64_t Between(int64_t low, int64_t high) {
    return low + static_cast<int64_t>(random_() % static_cast<uint64_t>(high - low + 1));
  }

  // Within some seconds of a midnight, at which there may be a leap second of any kind.
  Timeline AnyTimeline() {
    Timeline timeline;
    timeline.has_time = true;
    timeline.status = Status::kSynchronized;
    Projection& projection = timeline.projection;
    projection.counter = random_();
    projection.time_ns = kMidnightNs + Between(-60 * kNsPerSec, 2 * kNsPerSec) / Between(1, 5);
    projection.time_q64 = random_();
    projection.error_ns = Between(0, int64_t{1} << Between(0, 31));
    projection.period_q64 = (Int128{kNsPerSec} << 64) / Between(1'000'000, 5'000'000'000);
    projection.error_rate_q64 = projection.period_q64 * Between(0, 1 << Between(0, 24)) / kNsPerSec;

    const int64_t kind = Between(0, 5);
    if (kind == 1 || kind == 2) {
      Page page = {};
      page.time_type = kTimeUtc;
      page.time_sec = kMidnightSec - 100;
      page.leap_indicator = kind == 1 ? kLeapPrePositive : kLeapPreNegative;
      timeline.conversion = *Conversion::For(page, Timescale::kUtc);
    } else if (kind > 2) {
      timeline.possible_leap.midnight_ns = kMidnightNs;
      timeline.possible_leap.may_insert = kind != 3;
      timeline.possible_leap.may_drop = kind != 4;
    }
    return timeline;
  }

 private:
  std::mt19937_64 random_{15};
};

uint64_t After(const Timeline& timeline, uint64_t counter, int64_t ns) {
  return counter + static_cast<uint64_t>(ns * (Int128{1} << 64) / timeline.projection.period_q64);
}

Timeline Steady() {
  Timeline timeline;
  timeline.has_time = true;
  timeline.status = Status::kSynchronized;
  timeline.projection = {1000,   kMidnightNs,     0,
                         20'000, Int128{1} << 64, (Int128{15} << 64) / 1'000'000};
  return timeline;
}

// As AWS's v3 client works it out.
Reading InDoubles(const ClockBoundV3& record, uint64_t counter) {
  const double period_sec =
      std::ldexp(static_cast<double>(record.period), -64 - record.claim.period_shift);
  const double elapsed_sec = static_cast<double>(counter - record.as_of_counter) * period_sec;
  const double as_of_ns =
      static_cast<double>(record.as_of.ns) + 1e9 * static_cast<double>(record.as_of.sec);
  const auto time_ns = static_cast<int64_t>(as_of_ns + elapsed_sec * 1e9);
  const auto error_ns = static_cast<int64_t>(static_cast<double>(record.claim.bound_ns) +
                                             elapsed_sec * record.claim.max_drift_ppb);
  return {time_ns - error_ns, time_ns, time_ns + error_ns, Status::kSynchronized, true};
}

bool Holds(const Reading& outer, const Reading& inner) {
  return outer.earliest_ns <= inner.earliest_ns && inner.latest_ns <= outer.latest_ns;
}

TEST_CASE("a v3 record holds its timeline until it is void, in integers and in doubles") {
  World world;
  for (int i = 0; i < 3000; i++) {
    const Timeline timeline = world.AnyTimeline();
    const uint64_t start =
        After(timeline, timeline.projection.counter, world.Between(-kNsPerSec, 3 * kNsPerSec));
    const std::optional<ClockBoundV3> record = V3Of(timeline, start);
    REQUIRE(record);
    const Timeline served = TimelineOf(*record);
    const auto life_ns = static_cast<int64_t>(ToNs(record->void_after) - ToNs(record->as_of));
    REQUIRE(life_ns >= 5 * kNsPerSec);
    for (int j = 0; j <= 40; j++) {
      const int64_t age_ns = j == 0    ? 0
                             : j == 40 ? life_ns - 1000
                                       : world.Between(0, life_ns - 1000);
      const uint64_t counter = After(timeline, start, age_ns);
      REQUIRE(IsBounded(served.At(counter).status));
      REQUIRE(Holds(served.At(counter), timeline.At(counter)));
      REQUIRE(Holds(InDoubles(*record, counter), timeline.At(counter)));
    }
    REQUIRE(!IsBounded(served.At(After(timeline, start, life_ns + kNsPerMs)).status));
  }
}

TEST_CASE("away from a leap, a v3 record is hardly wider than its timeline") {
  const std::optional<ClockBoundV3> record = V3Of(Steady(), 1000);
  CHECK(record->claim.bound_ns == 20'514);
  CHECK(record->claim.max_drift_ppb == 15'001);
}

TEST_CASE("a record is short-lived ahead of a leap second, and wider only from 7 s before it") {
  struct Row {
    int64_t leap_in_sec, v3_life_sec, v2_life_sec;
    bool wider;
  };
  for (const Row& row : {Row{50, 40, 10, false}, Row{48, 20, 10, false}, Row{14, 10, 10, false},
                         Row{8, 5, 5, false}, Row{6, 5, 5, true}}) {
    CAPTURE(row.leap_in_sec);
    Timeline timeline = Steady();
    timeline.possible_leap = {kMidnightNs + row.leap_in_sec * kNsPerSec, true, false};
    const ClockBoundV3 v3 = *V3Of(timeline, 1000);
    const ClockBoundV2 v2 = *V2Of(timeline, {1000, kMidnightNs, 1000}, 0, 0);
    CHECK(v3.void_after.sec - v3.as_of.sec == row.v3_life_sec);
    CHECK(v2.void_after.sec == row.v2_life_sec);
    CHECK((v3.claim.bound_ns > kNsPerMs) == row.wider);
    CHECK((v2.claim.bound_ns > kNsPerMs) == row.wider);
  }
}

TEST_CASE("a record with no bound has a time and a period, and an interval that fits 64 bits") {
  const ClockBoundV3 record =
      UnboundedV3(kClockBoundUnknown, {1000, kMidnightNs, 1000}, Int128{1} << 64);
  CHECK(!IsBounded(TimelineOf(record).At(1000).status));
  const Reading ignoring_status = InDoubles(record, 1000 + kNsPerSec);
  CHECK(std::abs(ignoring_status.estimate_ns - kMidnightNs - kNsPerSec) <= 512);
  CHECK(ignoring_status.latest_ns - ignoring_status.earliest_ns == 2 * kWidestBoundNs);
  CHECK(V1Of(UnboundedV2(kClockBoundDisrupted, 0)).bound_ns == kWidestBoundNs);
}

TEST_CASE("missed polls show to our readers at once, and in the status after 60 s") {
  struct Row {
    int64_t fresh_for_sec, age_sec;
    bool stopped;
    int32_t status;
  };
  for (const Row& row :
       {Row{3, 2, false, kClockBoundSynchronized}, Row{3, 4, true, kClockBoundSynchronized},
        Row{3, 59, true, kClockBoundSynchronized}, Row{3, 61, true, kClockBoundFreeRunning},
        Row{192, 191, false, kClockBoundSynchronized}, Row{192, 193, true, kClockBoundFreeRunning},
        Row{-61, 0, true, kClockBoundFreeRunning}}) {
    CAPTURE(row.age_sec);
    Timeline timeline = Steady();
    timeline.fresh_until_ns = kMidnightNs + row.fresh_for_sec * kNsPerSec;
    const uint64_t counter = 1000 + row.age_sec * kNsPerSec;
    ClockBoundRecord v3 = {}, v2 = {};
    v3.v3 = *V3Of(timeline, counter);
    v2.version = kLayoutV2.version;
    v2.v2 = *V2Of(timeline, {counter, kMidnightNs, counter}, 0, 0);
    for (const ClockBoundRecord& record : {v3, v2}) {
      CHECK(SaysStoppedMeasuring(record) == row.stopped);
      CHECK(record.claim().status == row.status);
    }
  }

  Timeline page = Steady();
  page.status = Status::kFreeRunning;
  CHECK(V3Of(page, 1000)->claim.status == kClockBoundFreeRunning);
}

TEST_CASE("a record does not outlive its timeline") {
  Timeline timeline = Steady();
  timeline.void_after_ns = kMidnightNs + 2 * kNsPerSec;
  CHECK(TimelineOf(*V3Of(timeline, 1000)).void_after_ns <= timeline.void_after_ns);
  CHECK(!V2Of(timeline, {1000, kMidnightNs, 1000}, 0, 0));
  CHECK(!V3Of(timeline, 1000 + 2 * kNsPerSec));
}

TEST_CASE("a timeline that no layout can hold gives no record") {
  for (const Int128 period_q64 : {Int128{0}, Int128{1}, Int128{1} << 93}) {
    Timeline timeline = Steady();
    timeline.projection.period_q64 = period_q64;
    CHECK(!V3Of(timeline, 1000));
  }
  Timeline timeline = Steady();
  timeline.projection.error_rate_q64 = timeline.projection.period_q64 - 1;
  CHECK(!V3Of(timeline, 1000));
  timeline = Steady();
  timeline.projection.error_ns = INT64_MAX / 2;
  CHECK(!V3Of(timeline, 1000));
  CHECK(!V2Of(timeline, {1000, kMidnightNs, 1000}, 0, 0));
}

TEST_CASE("a v3 record is written again for any news, and otherwise only as it ages") {
  const Timeline timeline = Steady();
  const ClockBoundV3 published = *V3Of(timeline, 1000);
  const auto restated_by = [&](const Timeline& next, int64_t age_ns) {
    return Restates(*V3Of(next, 1000 + age_ns), published);
  };
  for (int64_t age_ns = 0; age_ns < 490 * kNsPerMs; age_ns += 999'983)
    CHECK(restated_by(timeline, age_ns));
  CHECK(!restated_by(timeline, 600 * kNsPerMs));

  Timeline wider = timeline, later = timeline, stale = timeline, leaping = timeline;
  wider.projection.error_ns += 20;
  later.projection.time_ns += 20;
  stale.status = Status::kFreeRunning;
  leaping.possible_leap.midnight_ns = kMidnightNs + 4 * kNsPerSec;
  leaping.possible_leap.may_insert = true;
  for (const Timeline& next : {wider, later, stale, leaping}) CHECK(!restated_by(next, kNsPerMs));
}

TEST_CASE("a v2 record is written again for any news, and otherwise once it has grown") {
  const auto v2_at = [](int64_t age_ms, int64_t offset_ns, int64_t slew_ppb = 0) {
    const int64_t age_ns = age_ms * kNsPerMs;
    const uint64_t counter = 1000 + age_ns;
    return *V2Of(Steady(), {counter, kMidnightNs + age_ns + offset_ns, counter}, age_ns, slew_ppb);
  };
  CHECK(Restates(v2_at(90, 0, 20'000), v2_at(0, 0)));
  CHECK(!Restates(v2_at(110, 0), v2_at(0, 0)));
  CHECK(Restates(v2_at(490, kNsPerSec), v2_at(0, kNsPerSec)));
  CHECK(!Restates(v2_at(510, kNsPerSec), v2_at(0, kNsPerSec)));

  CHECK(!Restates(v2_at(10, 6000), v2_at(0, 0)));
  CHECK(!Restates(v2_at(10, 0), v2_at(0, kNsPerMs)));
  CHECK(!Restates(v2_at(10, 0, 100'000), v2_at(0, 0)));
}

TEST_CASE("a v2 record holds its timeline while the system clock slews, and lags by a tick") {
  World world;
  for (int i = 0; i < 3000; i++) {
    const Timeline timeline = world.AnyTimeline();
    const uint64_t start = timeline.projection.counter;
    const int64_t slew_ppb = world.Between(-100'000'000, 100'000'000) >> world.Between(0, 20);
    const int64_t change_ppb = world.Between(-1, 1) * (kSlewAllowancePpb - 1000);
    const auto system_at_start_ns =
        static_cast<int64_t>(timeline.projection.time_ns) + world.Between(-kNsPerMs, kNsPerMs);
    const auto slewed_ns = [](int64_t ns, int64_t ppb) { return ns + ns * ppb / kNsPerSec; };

    const uint64_t earlier = After(timeline, start, -2 * kNsPerSec);
    const SystemClockSample sample{start, system_at_start_ns, start};
    const int64_t seen_ppb = SlewPpb(
        timeline, {earlier, system_at_start_ns - slewed_ns(2 * kNsPerSec, slew_ppb), earlier},
        sample);
    const std::optional<ClockBoundV2> record = V2Of(timeline, sample, 0, seen_ppb);
    REQUIRE(record);

    for (int j = 0; j < 40; j++) {
      const uint64_t counter =
          After(timeline, start, world.Between(0, 12 * kNsPerSec) >> world.Between(0, 12));
      const auto age_ns = static_cast<int64_t>(ElapsedNs(
          timeline.projection.period_q64, static_cast<int64_t>(counter - start), Round::kDown));
      const int64_t monotonic_ns = slewed_ns(age_ns, slew_ppb + change_ppb);
      const int64_t coarse_ns = std::max<int64_t>(monotonic_ns - kLongestTickNs, 0);
      if (coarse_ns > ToNs(record->void_after)) continue;
      const int64_t error_ns =
          record->claim.bound_ns + coarse_ns * record->claim.max_drift_ppb / kNsPerSec;
      const WallBound bound{error_ns, Status::kSynchronized};
      REQUIRE(Holds(bound.At(system_at_start_ns + monotonic_ns), timeline.At(counter)));
    }
  }
}

TEST_CASE("v1 has no word for a disruption") {
  ClockBoundV2 v2 = {};
  v2.claim.status = kClockBoundDisrupted;
  CHECK(V1Of(v2).status == kClockBoundUnknown);
}

}  // namespace
}  // namespace vmclock
