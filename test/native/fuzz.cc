// libFuzzer's entry. An input is a counter reading, a step, and then a file of either kind, NTP
// replies, or an NTS response or reply.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "invariants.h"
#include "nts_invariants.h"

namespace {

using namespace vmclock;

struct Prefix {
  uint64_t counter;
  uint32_t step;
  uint32_t unused;
};

void AbortIf(const char* broken_rule) {
  if (broken_rule == nullptr) return;
  std::fprintf(stderr, "broken: %s\n", broken_rule);
  std::abort();
}

template <typename Record>
void Check(const Prefix& prefix, const uint8_t* file, size_t file_bytes) {
  // As in a mapping, what lies past the file's end reads as zeros.
  Record record = {};
  std::memcpy(&record, file, std::min(file_bytes, sizeof record));
  if (CheckHeader(record, file_bytes)) return;
  AbortIf(BrokenBy(record, prefix.counter, prefix.step));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Prefix prefix;
  if (size < sizeof prefix) return 0;
  std::memcpy(&prefix, data, sizeof prefix);
  Check<Page>(prefix, data + sizeof prefix, size - sizeof prefix);
  Check<ClockBoundRecord>(prefix, data + sizeof prefix, size - sizeof prefix);
  AbortIf(BrokenByReplies(data + sizeof prefix, size - sizeof prefix, prefix.counter, prefix.step));
  const nts::Bytes bytes(data + sizeof prefix, data + size);
  AbortIf(nts::BrokenByKeyResponse(bytes));
  AbortIf(nts::BrokenBySealedReply(bytes));
  return 0;
}
