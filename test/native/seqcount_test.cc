#include <doctest/doctest.h>

#include <algorithm>
#include <array>

#include "core/sync/latch.h"
#include "core/sync/seqlock.h"
#include "race.h"

namespace vmclock {
namespace {

using Words = std::array<uint64_t, 16>;

TEST_CASE_TEMPLATE("no read is torn, across the count's wrap", Guarded, SeqLock, Latch) {
  uint32_t count = UINT32_MAX - 999;
  uint64_t payload[2 * Words().size()] = {};
  Guarded guarded(&count, payload, Words().size());
  const auto write = [&](uint64_t n) {
    Words words;
    words.fill(n);
    guarded.Write(words.data());
  };
  const auto read = [&]() -> int64_t {
    Words words;
    if (!guarded.TryRead(words.data())) return 0;
    return std::equal(words.begin() + 1, words.end(), words.begin()) ? words[0] : -1;
  };
  CHECK(Race(write, [&] { return read; }) == 0);
}

TEST_CASE("an odd count stays odd until a write ends") {
  uint16_t word = UINT16_MAX;
  SeqCount<uint16_t> count(&word);
  CHECK(count.ReadRetry(count.ReadBegin()));
  count.WriteBegin();
  CHECK(word == UINT16_MAX);
  count.WriteEnd();
  CHECK(!count.ReadRetry(0));
  count.Invalidate();
  CHECK(count.ReadRetry(0));
}

}  // namespace
}  // namespace vmclock
