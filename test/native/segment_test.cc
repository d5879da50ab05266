#include <doctest/doctest.h>
#include <unistd.h>

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "core/clock.h"
#include "core/page/page_writer.h"
#include "core/sources/vmclock_source.h"
#include "race.h"
#include "temp_page.h"

namespace vmclock {
namespace {

TEST_CASE_FIXTURE(TempPage, "readers that race the writer see no torn page") {
  const auto make_read = [&] {
    auto reader = std::make_shared<PageReader>();
    REQUIRE(!reader->Open(path));
    return [reader]() -> int64_t {
      if (reader->Read([] {})) return 0;
      const Page page = reader->record();
      return page.disruption_marker == page.time_maxerror_nanosec ? page.disruption_marker : -1;
    };
  };
  CHECK(Race([&](uint64_t n) { REQUIRE(!WriteNumber(n)); }, make_read) == 0);
}

TEST_CASE("threads survive truncations while others open and close") {
  const auto churn = [] {
    for (int i = 1; i < 100; i++) {
      TempPage page;
      PageReader reader;
      REQUIRE(!reader.Open(page.path));
      REQUIRE(!reader.Read([] {}));
      REQUIRE(truncate(page.path.c_str(), 0) == 0);
      CHECK(reader.Read([] {}).fault == Fault::kNotInitialized);
      CHECK(page.WriteNumber(1).fault == Fault::kNotInitialized);
      REQUIRE(!page.writer.Format(kCpuCounterId, kTimeUtc));
      REQUIRE(!page.WriteNumber(i));
      REQUIRE(!reader.Read([] {}));
      CHECK(reader.record().disruption_marker == i);
    }
  };
  std::vector<std::thread> threads;
  for (int i = 0; i < 3; i++) threads.emplace_back(churn);
  for (std::thread& thread : threads) thread.join();
}

TEST_CASE_FIXTURE(TempPage, "a truncation that has yet to reach the end mark is noticed") {
  PageReader reader;
  REQUIRE(!reader.Open(path));
  REQUIRE(!reader.Read([] {}));
  REQUIRE(!WriteNumber(7));
  Mapping mapping;
  REQUIRE(!mapping.Map(writer.file(), kPageBytes));
  const uint64_t checksum = *mapping.At<uint64_t>(kChecksumOffset);

  // A store past the file's end stays in the page cache, which lets us put the seal back.
  REQUIRE(truncate(path.c_str(), 60) == 0);
  *mapping.At<uint64_t>(kChecksumOffset) = checksum;
  *mapping.At<uint64_t>(kEndMarkOffset) = kEndMark;
  CHECK(reader.Read([] {}).fault == Fault::kFileTooShort);
}

TEST_CASE_FIXTURE(TempPage, "a cut page is not accepted because the file is whole a moment later") {
  PageReader reader;
  REQUIRE(!reader.Open(path));
  REQUIRE(!WriteNumber(7));
  REQUIRE(truncate(path.c_str(), 60) == 0);

  // Grown back with the count as it was, after the reader's load and before its look at the size.
  const uint64_t lost = 7;
  REQUIRE(!reader.Read([&] {
    REQUIRE(pwrite(writer.file().fd(), &lost, 8, offsetof(Page, time_maxerror_nanosec)) == 8);
  }));
  CHECK(reader.record().time_maxerror_nanosec == 7);
}

TEST_CASE_FIXTURE(TempPage, "a stalled update times out, or is interrupted") {
  PageReader hasty, patient;
  REQUIRE(!hasty.Open(path, {kNsPerMs, {}}));
  REQUIRE(!patient.Open(path, {INT64_MAX, [] { return true; }}));
  REQUIRE(!writer.Stall());
  CHECK(hasty.Read([] {}).fault == Fault::kUpdateTimedOut);
  CHECK(patient.Read([] {}).fault == Fault::kUpdateTimedOut);
}

TEST_CASE_FIXTURE(TempPage, "the clock reads this CPU's counter, quickly until the page changes") {
  Page page = {};
  page.flags = kFlagPeriodMaxerrorValid | kFlagTimeMaxerrorValid;
  page.clock_status = kPageSynchronized;
  page.counter_value = ReadCounter();
  page.counter_period_frac_sec = 1;  // so slow that no pause ends the ramp for its time
  page.time_sec = 1000;
  page.time_maxerror_nanosec = 5;
  REQUIRE(!writer.Write(page));

  Clock clock;
  VmclockSource source(clock.guard(), Timescale::kUtc);
  REQUIRE(!clock.OpenPage(path, {}));
  clock.Use(&source);
  Reading reading;
  for (int tries = 0; tries < 100 && !clock.ReadFromRamp(&reading); tries++) clock.ReadSlowly();
  CHECK(reading.earliest_ns == 1000 * kNsPerSec - 5);
  CHECK(ReadCounter() > page.counter_value);

  REQUIRE(!WriteNumber(1));
  CHECK(!clock.ReadFromRamp(&reading));
  CHECK(clock.ReadSlowly().status == Status::kUnknown);
}

}  // namespace
}  // namespace vmclock
