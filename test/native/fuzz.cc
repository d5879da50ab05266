// libFuzzer's entry. An input is a counter reading, a step, and then a file of either kind.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "invariants.h"

namespace {

using namespace vmclock;

struct Prefix {
  uint64_t counter;
  uint32_t step;
  uint32_t unused;
};

template <typename Record>
void Check(const Prefix& prefix, const uint8_t* file, size_t file_bytes) {
  // As in a mapping, what lies past the file's end reads as zeros.
  Record record = {};
  std::memcpy(&record, file, std::min(file_bytes, sizeof record));
  if (CheckHeader(record, file_bytes)) return;
  if (const char* rule = BrokenBy(record, prefix.counter, prefix.step)) {
    std::fprintf(stderr, "broken: %s\n", rule);
    std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Prefix prefix;
  if (size < sizeof prefix) return 0;
  std::memcpy(&prefix, data, sizeof prefix);
  Check<Page>(prefix, data + sizeof prefix, size - sizeof prefix);
  Check<ClockBoundRecord>(prefix, data + sizeof prefix, size - sizeof prefix);
  return 0;
}
