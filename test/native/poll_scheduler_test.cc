#include "core/measure/poll_scheduler.h"

#include <doctest/doctest.h>

#include <cmath>
#include <functional>
#include <vector>

#include "core/measure/ntp/server.h"

namespace vmclock::measure {
namespace {

using Result = PollScheduler::Result;
using Times = std::vector<int64_t>;

constexpr int64_t kNsPerHour = 3600 * kNsPerSec;

// A scheduler with a server that answers at once.
struct Client {
  explicit Client(const PollLimits& limits, uint32_t seed = 1) : scheduler(limits, seed) {
    scheduler.set_wanted_poll_ns(kNsPerSec);
  }

  int64_t next_ns() const { return std::max(now_ns, scheduler.due_ns()); }

  void Poll(Result result) {
    now_ns = next_ns();
    scheduler.BeginPoll(now_ns);
    scheduler.EndPoll(now_ns, result);
  }

  // When the polls of the next `span_ns` begin, in milliseconds from now.
  Times Run(int64_t span_ns, Result result = Result::kAnswered, bool restarting = false) {
    Times begun_ms;
    const int64_t start_ns = now_ns;
    while (next_ns() < start_ns + span_ns) {
      Poll(result);
      begun_ms.push_back((now_ns - start_ns) / kNsPerMs);
      if (restarting) scheduler.Restart();
    }
    now_ns = start_ns + span_ns;
    return begun_ms;
  }

  PollScheduler scheduler;
  int64_t now_ns = 0;
};

TEST_CASE("a local server is polled each second, and a public one every 64 after a first few") {
  CHECK(Client(ntp::kLocal).Run(3 * kNsPerSec) == Times{0, 4, 20, 84, 340, 1340, 2340});
  CHECK(Client(ntp::kPublic).Run(200 * kNsPerSec) ==
        Times{0, 2000, 6000, 14'000, 30'000, 62'000, 126'000, 190'000});
}

TEST_CASE("endless restarts are no flood") {
  CHECK(Client(ntp::kLocal).Run(10'000 * kNsPerSec, Result::kAnswered, true).size() < 13'000);
  const Times begun_ms = Client(ntp::kPublic).Run(64'000 * kNsPerSec, Result::kAnswered, true);
  CHECK(begun_ms.size() < 1300);
  for (size_t i = 1; i < begun_ms.size(); i++) REQUIRE(begun_ms[i] - begun_ms[i - 1] >= 2000);
}

TEST_CASE("the wait for a silent server is a third of its silence, and differs between processes") {
  Client client(ntp::kLocal);
  const Times begun_ms = client.Run(kNsPerHour, Result::kLost);
  for (size_t i = 1; i < begun_ms.size(); i++) {
    const int64_t wait_ms = begun_ms[i] - begun_ms[i - 1];
    const int64_t longest_ms = std::clamp<int64_t>(begun_ms[i - 1] / 3, 2000, 128'000);
    CHECK(wait_ms < longest_ms);
    if (begun_ms[i - 1] > 2000) CHECK(wait_ms > longest_ms * 2 / 3);
  }
  CHECK(Client(ntp::kLocal, 2).Run(kNsPerHour, Result::kLost) != begun_ms);

  client.Poll(Result::kAnswered);
  CHECK(client.scheduler.sparing());
  client.Run(30 * kNsPerSec);
  CHECK(!client.scheduler.sparing());
  CHECK(client.Run(10 * kNsPerSec).size() == 10);
}

TEST_CASE("a silent public server is soon asked no more often than one that answers") {
  const Times begun_ms = Client(ntp::kPublic).Run(10 * kNsPerHour, Result::kLost);
  for (size_t i = 6; i < begun_ms.size(); i++) CHECK(begun_ms[i] - begun_ms[i - 1] > 44'000);
  CHECK(begun_ms.size() < 70);
}

TEST_CASE("the host's only client retries every 2 s, unless it was asked to slow down") {
  for (const int64_t poll_ns : {kNsPerSec, kNsPerHour}) {
    for (const Result result : {Result::kLost, Result::kUnusable}) {
      Client client(ntp::kLocal);
      client.scheduler.set_wanted_poll_ns(poll_ns);
      client.scheduler.set_only_client(true);
      const Times begun_ms = client.Run(kNsPerHour, result);
      for (size_t i = 1; i < begun_ms.size(); i++) REQUIRE(begun_ms[i] - begun_ms[i - 1] < 2000);
      for (int i = 0; i < 3; i++) client.Poll(Result::kRateLimited);
      CHECK(client.Run(60 * kNsPerSec, result).size() < 12);
    }
  }
}

TEST_CASE("a failure that sent no packet is no reason to back off, or to try without a pause") {
  for (const PollLimits& limits : {ntp::kLocal, ntp::kPublic}) {
    const Times begun_ms = Client(limits).Run(kNsPerHour, Result::kNotSent);
    for (size_t i = 1; i < begun_ms.size(); i++) {
      REQUIRE(begun_ms[i] - begun_ms[i - 1] <= 2000);
      REQUIRE(begun_ms[i] - begun_ms[i - 1] >= 700);
    }
  }
}

TEST_CASE("one kiss is forgotten after 30 s of good replies, and many are not") {
  Client client(ntp::kLocal);
  client.Run(10 * kNsPerSec);
  client.Poll(Result::kRateLimited);
  CHECK(client.Run(20 * kNsPerSec).size() < 13);
  CHECK(client.scheduler.sparing());
  client.Run(10 * kNsPerSec);
  CHECK(client.scheduler.poll_ns() == kNsPerSec);
  CHECK(!client.scheduler.sparing());

  for (int i = 0; i < 3; i++) client.Poll(Result::kRateLimited);
  client.Run(600 * kNsPerSec);
  CHECK(client.scheduler.poll_ns() == 8 * kNsPerSec);
  client.Run(24 * kNsPerHour);
  CHECK(client.scheduler.poll_ns() == kNsPerSec);
}

TEST_CASE("a loss or two beside a kiss do not make it last") {
  Client client(ntp::kLocal);
  client.Run(10 * kNsPerSec);
  for (const Result result : {Result::kLost, Result::kRateLimited, Result::kLost})
    client.Poll(result);
  client.Run(30 * kNsPerSec);
  CHECK(client.scheduler.poll_ns() == kNsPerSec);
}

TEST_CASE("a server that has asked us to slow down gets no poll that only narrows the bound") {
  for (const bool kissed : {false, true}) {
    Client client(ntp::kLocal);
    client.Run(10 * kNsPerSec);
    if (kissed) client.Poll(Result::kRateLimited);
    client.Poll(Result::kAnswered);
    client.scheduler.Confirm();
    CHECK((client.next_ns() - client.now_ns > kNsPerSec) == kissed);
    CHECK(client.scheduler.Repeat() == !kissed);
  }
}

TEST_CASE("a server that gave no time for an hour is polled as usual once it does") {
  Client client(ntp::kLocal);
  CHECK(client.Run(kNsPerHour, Result::kUnusable).size() < 3600 * 1.25);
  client.scheduler.Restart();
  CHECK(client.Run(500 * kNsPerMs, Result::kUnusable) == Times{0, 4, 12, 36, 108, 324});
  client.Run(60 * kNsPerSec, Result::kUnusable);
  client.Poll(Result::kAnswered);
  CHECK(client.next_ns() - client.now_ns <= kNsPerSec);
}

TEST_CASE("a migration gets a prompt pair of requests, however long the poll interval has become") {
  for (const Result result : {Result::kRateLimited, Result::kLost}) {
    for (const PollLimits& limits : {ntp::kLocal, ntp::kPublic}) {
      Client client(limits);
      for (int i = 0; i < 8; i++) client.Poll(result);
      client.now_ns += 2 * kNsPerSec;
      client.scheduler.Restart();
      const Times begun_ms = client.Run(3 * kNsPerSec);
      REQUIRE(begun_ms.size() >= 2);
      CHECK(Times{begun_ms[0], begun_ms[1]} == Times{0, limits.first_gap_ns / kNsPerMs});
    }
  }
}

TEST_CASE("early polls at a long interval leave tokens for a short one") {
  Client client(ntp::kLocal);
  client.scheduler.set_wanted_poll_ns(kNsPerHour);
  client.Run(kNsPerHour);
  client.scheduler.set_wanted_poll_ns(kNsPerSec);
  client.Run(10 * kNsPerSec);
  client.scheduler.Restart();
  CHECK(client.Run(10 * kNsPerMs).size() == 2);
}

// ntpsec's default limit, which all the clients on one address share.
class SharedLimit {
 public:
  Result Query(int64_t now_ns) {
    score_ = score_ * std::exp((at_ns_ - now_ns) / 20e9) + 1.0 / 20;
    at_ns_ = now_ns;
    return score_ < 1 ? Result::kAnswered : score_ <= 1.5 ? Result::kRateLimited : Result::kLost;
  }

 private:
  double score_ = 0;
  int64_t at_ns_ = 0;
};

TEST_CASE("processes behind one address all get a bound, and then stay under its limit together") {
  for (uint32_t seed = 0; seed < 40; seed++) {
    for (const size_t count : {1, 2, 8, 16}) {
      CAPTURE(seed);
      CAPTURE(count);
      std::vector<Client> clients;
      for (size_t i = 0; i < count; i++) {
        clients.emplace_back(ntp::kLocal, 1000 * seed + 37 * i + 1).now_ns =
            seed % 4 * i * 200 * kNsPerMs;
      }
      std::vector<int> answers(count);
      SharedLimit limit;
      int asked = 0, refused = 0, refused_in_first_hour = 0, dropped = 0;
      int64_t all_bounded_ns = 0;
      for (;;) {
        const auto client = std::min_element(clients.begin(), clients.end(), [](auto& a, auto& b) {
          return a.next_ns() < b.next_ns();
        });
        const int64_t now_ns = client->next_ns();
        if (now_ns > 8 * kNsPerHour) break;
        Result result = limit.Query(now_ns);
        int& answered = answers[client - clients.begin()];
        const bool first = result == Result::kAnswered && ++answered == 1;
        if (result == Result::kAnswered && answered == 2) all_bounded_ns = now_ns;
        if (result == Result::kAnswered && !client->scheduler.sparing())
          result = limit.Query(now_ns);
        client->Poll(result);
        if (first) client->scheduler.Hurry();
        if (now_ns < 300 * kNsPerSec) continue;
        asked++;
        refused += result != Result::kAnswered;
        dropped += result == Result::kLost;
        refused_in_first_hour += result != Result::kAnswered && now_ns < kNsPerHour;
      }
      // They try a faster pace now and then, and are told at once if it is too fast.
      CHECK(refused_in_first_hour <= 4);
      CHECK(*std::min_element(answers.begin(), answers.end()) >= 2);
      CHECK(all_bounded_ns < 300 * kNsPerSec);
      CHECK(dropped == 0);
      CHECK(refused < asked / 200);
    }
  }
}

}  // namespace
}  // namespace vmclock::measure
