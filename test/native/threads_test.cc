// What threads share: the disruption state and the NTP sampler. These matter most under
// ThreadSanitizer.
#include <arpa/inet.h>
#include <doctest/doctest.h>
#include <poll.h>

#include <atomic>
#include <cstring>
#include <thread>
#include <vector>

#include "core/clock.h"
#include "core/measure/ntp/server.h"
#include "core/sources/measured_source.h"
#include "core/sources/system_source.h"
#include "temp_page.h"

namespace vmclock {
namespace {

// Serves the monotonic clock on loopback.
class LoopbackServer {
 public:
  LoopbackServer() {
    sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    socklen_t size_bytes = sizeof address;
    REQUIRE(bind(fd_, reinterpret_cast<sockaddr*>(&address), size_bytes) == 0);
    getsockname(fd_, reinterpret_cast<sockaddr*>(&address), &size_bytes);
    port = ntohs(address.sin_port);
    thread_ = std::thread([this] {
      while (!stopped_) Answer();
    });
  }
  ~LoopbackServer() {
    stopped_ = true;
    thread_.join();
    close(fd_);
  }

  uint16_t port;

 private:
  void Answer() {
    pollfd watched{fd_, POLLIN, 0};
    if (poll(&watched, 1, 10) <= 0) return;
    uint64_t words[6];
    ntp::Address client;
    socklen_t size_bytes = sizeof client;
    if (recvfrom(fd_, words, sizeof words, 0, &client.any, &size_bytes) < 0) return;
    const Uint128 since_1900_ns = OsClockNs(CLOCK_MONOTONIC) + 2'208'988'800 * kNsPerSec;
    std::memcpy(words, "\x24\x01\x00\xec", 4);
    words[3] = words[5];
    words[4] = words[5] = htobe64(static_cast<uint64_t>((since_1900_ns << 32) / kNsPerSec));
    sendto(fd_, words, sizeof words, 0, &client.any, size_bytes);
  }

  const int fd_ = socket(AF_INET, SOCK_DGRAM, 0);
  std::atomic<bool> stopped_{false};
  std::thread thread_;
};

Reading Read(Clock* clock) {
  Reading reading;
  return clock->ReadFromRamp(&reading) || clock->ReadAgain(&reading) ? reading
                                                                     : clock->ReadSlowly();
}

template <typename Work>
void InThreads(Work work) {
  std::vector<std::thread> threads;
  for (int i = 0; i < 3; i++) threads.emplace_back(work, i);
  for (std::thread& thread : threads) thread.join();
}

TEST_CASE_FIXTURE(TempPage,
                  "clocks in several threads join and leave a sampler through migrations") {
  const LoopbackServer server;
  std::atomic<int> lies{0}, bounds{0};
  InThreads([&](int index) {
    for (int life = 1; life <= 10; life++) {
      Clock clock;
      REQUIRE(!clock.OpenPage(path, {}));
      MeasuredSource source(clock.guard(), ntp::PlanOf({{"127.0.0.1", server.port}}),
                            {(20 + index) * kNsPerMs, 1'000'000});
      clock.Use(&source);
      if (index == 0) REQUIRE(!WriteNumber(life));

      const int64_t deadline_ns = OsClockNs(CLOCK_MONOTONIC) + 60 * kNsPerSec;
      for (int seen = 0; seen < 100 && OsClockNs(CLOCK_MONOTONIC) < deadline_ns; usleep(100)) {
        const int64_t before_ns = OsClockNs(CLOCK_MONOTONIC);
        const Reading reading = Read(&clock);
        lies += reading.latest_ns < before_ns || reading.earliest_ns > OsClockNs(CLOCK_MONOTONIC);
        seen += IsBounded(reading.status);
        bounds += IsBounded(reading.status);
      }
      CHECK(source.reports().size() == 1);
    }
  });
  CHECK(lies == 0);
  CHECK(bounds == 3 * 10 * 100);
}

TEST_CASE_FIXTURE(TempPage, "a thread that is slow to report a marker undoes no acknowledgement") {
  std::atomic<bool> done{false};
  InThreads([&](int index) {
    Clock clock;
    REQUIRE(!clock.OpenPage(path, {60 * kNsPerSec, {}}));
    SystemSource source([](timex* estimate) {
      *estimate = {};
      estimate->maxerror = estimate->esterror = 7;
      return Error{};
    });
    clock.Use(&source);
    while (index > 0 && !done) clock.ReadSlowly();
    for (uint64_t marker = 1; index == 0 && marker <= 20'000; marker++) {
      REQUIRE(!WriteNumber(marker));
      CHECK(Read(&clock).status == Status::kDisrupted);
      clock.AcknowledgeDisruption();
      CHECK(Read(&clock).status == Status::kSynchronized);
    }
    if (index == 0) done = true;
  });
}

TEST_CASE(
    "of the IPv4 addresses, only the loopback, link-local, private and shared ones are local") {
  int local_prefixes = 0;
  for (uint32_t prefix = 0; prefix <= 0xffff; prefix++) {
    ntp::Address address;
    address.v4 = {AF_INET, 0, {htonl(prefix << 16)}, {}};
    local_prefixes += address.IsLocal();
  }
  // Two of /8, and one each of /10 and /12, and two of /16.
  CHECK(local_prefixes == 2 * 256 + 64 + 16 + 2);
}

}  // namespace
}  // namespace vmclock
