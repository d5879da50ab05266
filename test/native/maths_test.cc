#include <doctest/doctest.h>
#include <time.h>

#include <random>

#include "core/time/calendar.h"
#include "core/time/counter.h"
#include "invariants.h"

namespace vmclock {
namespace {

constexpr int64_t kNewYearSec = 1'798'761'600;

// Values of every width, so that small and huge ones both turn up.
class AnyWidth {
 public:
  uint64_t operator()() { return random_() >> (random_() % 64); }
  uint64_t Below(uint64_t limit) { return random_() % limit; }

 private:
  std::mt19937_64 random_{1};
};

Page BoundedPage() {
  Page page = {};
  page.counter_id = kCpuCounterId;
  page.flags = kFlagTaiOffsetValid | kFlagPeriodMaxerrorValid | kFlagTimeMaxerrorValid;
  page.clock_status = kPageSynchronized;
  return page;
}

TEST_CASE("months agree with the C library") {
  for (time_t sec = -20'000'000'000; sec < 20'000'000'000; sec += 1'999'993) {
    tm date;
    gmtime_r(&sec, &date);
    date.tm_mday = 1;
    date.tm_hour = date.tm_min = date.tm_sec = 0;
    REQUIRE(static_cast<time_t>(MonthOf(sec).start_sec) == timegm(&date));
    date.tm_mon++;
    REQUIRE(static_cast<time_t>(MonthOf(sec).end_sec) == timegm(&date));
  }
}

TEST_CASE("any page keeps the invariants") {
  AnyWidth any;
  int ramps = 0;
  for (int i = 0; i < 50'000; i++) {
    Page page = BoundedPage();
    page.time_type = any.Below(3);
    page.leap_indicator = any.Below(6);
    page.leap_second_smearing_hint = any.Below(3);
    page.counter_period_shift = i % 4 == 0 ? any.Below(256) : any.Below(32);
    page.counter_value = any();
    page.counter_period_frac_sec = any();
    page.counter_period_maxerror_rate_frac_sec = any();
    page.time_sec = i % 2 == 0 ? kNewYearSec - any.Below(3) : any();
    page.time_frac_sec = ~any();
    page.time_maxerror_nanosec = any();
    const uint64_t counter = page.counter_value + (i % 8 == 0 ? -any() : any());
    const char* broken = BrokenBy(page, counter, static_cast<uint32_t>(any()));
    REQUIRE_MESSAGE(broken == nullptr, doctest::String(broken ? broken : ""), " in case ", i);

    Timeline timeline;
    ramps += !TimelineOf(page, Timescale::kUtc, &timeline) && !timeline.RampFrom(counter).empty();
  }
  CHECK(ramps > 5'000);
}

TEST_CASE("a ramp stops short of a leap, of going stale and of expiry") {
  Page page = BoundedPage();
  page.counter_period_frac_sec = uint64_t{1} << 34;
  page.time_sec = kNewYearSec - 10;
  page.leap_indicator = kLeapPrePositive;
  Timeline timeline;
  REQUIRE(!TimelineOf(page, Timescale::kUtc, &timeline));
  timeline.fresh_until_ns = (kNewYearSec + 10) * kNsPerSec;
  timeline.void_after_ns = (kNewYearSec + 20) * kNsPerSec;

  const auto ramp_at = [&](double sec) { return !timeline.RampFrom(sec * (1 << 30)).empty(); };
  for (const double change_sec : {10, 21, 31}) {
    // A ramp is 250 ms long.
    CHECK(ramp_at(change_sec - 0.251));
    CHECK(!ramp_at(change_sec - 0.249));
    CHECK(!ramp_at(change_sec - 0.001));
    CHECK(ramp_at(change_sec + 0.05) == (change_sec < 31));
  }
}

TEST_CASE("the kernel's bound covers a leap second that it has armed") {
  timex estimate = {};
  estimate.maxerror = 500;
  estimate.esterror = 10;
  const auto error_ms = [&](int64_t from_midnight_sec) {
    const WallBound bound = BoundOf(estimate, (kNewYearSec + from_midnight_sec) * kNsPerSec);
    return static_cast<int64_t>(bound.error_ns / kNsPerMs);
  };
  CHECK(error_ms(0) == 1);
  estimate.status = STA_INS;
  for (const int64_t sec : {-1, 0, 1}) CHECK(error_ms(sec) == 1001);
  for (const int64_t sec : {-3, 3}) CHECK(error_ms(sec) == 1);
}

}  // namespace
}  // namespace vmclock
