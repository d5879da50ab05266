// The parts of NTS that need neither OpenSSL nor a network, on simulated time.
#include <doctest/doctest.h>
#include "core/measure/nts/cookie_store.h"
#include "core/measure/nts/renewal.h"
#include "core/os_clock.h"

#include "nts_invariants.h"

namespace vmclock::nts {
namespace {

Renewal WithWorkingKeys() {
  Renewal renewal;
  renewal.NoteExchange(Renewal::Result::kNewKeys, 0);
  renewal.NoteAuthenticReply();
  return renewal;
}

TEST_CASE("nts: key exchanges back off until new keys have given an authentic reply") {
  Renewal renewal;
  int64_t now_ns = 0;
  for (int64_t least_ns = 10 * kNsPerSec; least_ns < 1000 * kNsPerSec; least_ns += least_ns / 2) {
    renewal.NoteExchange(least_ns % 3 ? Renewal::Result::kFailed : Renewal::Result::kNewKeys,
                         now_ns);
    for (int i = 0; i < 4; i++) renewal.NoteLostPoll(now_ns);
    CHECK(renewal.due_ns() - now_ns >= least_ns);
    CHECK(renewal.due_ns() - now_ns <= least_ns + least_ns / 4);
    now_ns = renewal.due_ns();
  }
  renewal.NoteExchange(Renewal::Result::kNewKeys, now_ns);
  renewal.NoteAuthenticReply();
  for (int i = 0; i < 4; i++) renewal.NoteLostPoll(now_ns);
  CHECK(renewal.due_ns() < now_ns + kNsPerSec);
}

TEST_CASE("nts: failed lookups are spaced by a third of the outage, up to a limit") {
  for (const int64_t longest_ns : {2 * kNsPerSec, 16 * kNsPerSec}) {
    Renewal renewal;
    int64_t now_ns = 0;
    for (; now_ns < 100 * kNsPerSec; now_ns = renewal.due_ns()) {
      renewal.NoteCheapFailure(longest_ns, now_ns);
      const int64_t most_ns = std::clamp(now_ns / 3, 2 * kNsPerSec, longest_ns);
      CHECK(renewal.due_ns() - now_ns <= most_ns);
      CHECK(renewal.due_ns() - now_ns >= most_ns - kNsPerSec);
    }
    renewal.NoteAuthenticReply();
    renewal.NoteCheapFailure(longest_ns, now_ns);
    for (int i = 0; i < 4; i++) renewal.NoteLostPoll(now_ns);
    CHECK(renewal.due_ns() - now_ns <= 2 * kNsPerSec);
  }
}

TEST_CASE("nts: a NAK brings new keys only if the next poll is lost too") {
  Renewal renewal = WithWorkingKeys();
  for (int i = 0; i < 10; i++) {
    renewal.NoteAuthenticReply();
    renewal.NoteNak();
    renewal.NoteLostPoll(0);
    CHECK(renewal.due_ns() == INT64_MAX);
  }
  renewal.NoteLostPoll(0);
  CHECK(renewal.due_ns() < kNsPerSec);
}

TEST_CASE("nts: an outage uses the last cookie again, in short requests, and the store refills") {
  CookieStore store({{1}, {2}, {3}});
  for (uint8_t i = 1; i <= 3; i++) CHECK(store.Take().cookie == Bytes{i});
  for (int i = 0; i < 5; i++) CHECK(store.Take().cookie == Bytes{3});
  CHECK(store.Take().placeholders == 0);

  size_t placeholders = 0, gained = 0;
  for (uint8_t i = 10; i < 110; i++) {
    store.Refill(std::vector<Bytes>(placeholders + 1, Bytes{i}));
    gained += placeholders = store.Take().placeholders;
  }
  CHECK(gained == CookieStore::kCapacity - 1);
}

TEST_CASE("nts: the longest cookie fits a request") {
  for (const size_t size_bytes : {size_t{1}, size_t{100}, size_t{333}, kLongestCookieBytes})
    CHECK(BrokenByCookies({Bytes(size_bytes)}) == nullptr);
}

}  // namespace
}  // namespace vmclock::nts
