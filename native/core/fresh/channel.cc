#include "core/fresh/channel.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "core/os_clock.h"
#include "core/shm/seqcount.h"

namespace vmclock {

std::optional<FreshState> ReadFreshRecord(const FreshRecord& record) {
  FreshState state;
  // Pairs with the release store in Answer: the time is that of this round, or of a later one.
  state.answer.round = __atomic_load_n(&record.answered, __ATOMIC_ACQUIRE);
  state.answer.latest_ns = LoadRelaxed(&record.latest_ns);
  // Pairs with the addition in BeginRound. Both are sequentially consistent, so a round that this
  // load misses sends its requests afterwards. It comes second, so that it is not below the answer.
  state.begun = __atomic_load_n(&record.begun, __ATOMIC_SEQ_CST);
  state.support = static_cast<FreshSupport>(
      std::min(LoadRelaxed(&record.support), static_cast<uint32_t>(FreshSupport::kUnknownCause)));

  // Pairs with the kernel's zeroing of a truncated file: if a load above saw it, so do those below.
  std::atomic_thread_fence(std::memory_order_acquire);
  const bool whole = LoadRelaxed(&record.magic) == kFreshMagic &&
                     LoadRelaxed(&record.version) == kFreshVersion &&
                     LoadRelaxed(&record.end_mark) == kEndMark && state.answer.round <= state.begun;
  if (whole) return state;
  return std::nullopt;
}

void FreshReader::AwaitOtherThan(uint64_t round, int64_t longest_ns) const {
  const timespec timeout{longest_ns / kNsPerSec, longest_ns % kNsPerSec};
  const long result =
      syscall(SYS_futex, &record().answered, FUTEX_WAIT, static_cast<uint32_t>(round), &timeout);
  // A sandbox may have no futexes on files, and the caller must not spin.
  if (result < 0 && errno != EAGAIN && errno != ETIMEDOUT) nanosleep(&timeout, nullptr);
}

uint64_t FreshWriter::BeginRound() {
  const std::lock_guard<std::mutex> lock(mutex_);
  // Pairs with the load in ReadFreshRecord.
  return record_ ? __atomic_add_fetch(&record_->begun, 1, __ATOMIC_SEQ_CST) : 0;
}

void FreshWriter::Answer(const FreshAnswer& answer) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!record_ || answer.round <= LoadRelaxed(&record_->answered)) return;
  // A later round's time serves an earlier round too. So the record is true between the two stores,
  // and a writer that is killed there leaves nothing to repair.
  StoreRelaxed(&record_->latest_ns, answer.latest_ns);
  // Pairs with the acquire load in ReadFreshRecord.
  __atomic_store_n(&record_->answered, answer.round, __ATOMIC_RELEASE);
  syscall(SYS_futex, &record_->answered, FUTEX_WAKE, INT_MAX);
}

void FreshWriter::set_support(FreshSupport support) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (record_) StoreRelaxed(&record_->support, static_cast<uint32_t>(support));
}

void FreshWriter::set_generations(uint16_t v3, uint16_t v2) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!record_) return;
  StoreRelaxed(&record_->v3_generation, v3);
  StoreRelaxed(&record_->v2_generation, v2);
}

void FreshWriter::WriteTo(FreshRecord* record) {
  const std::lock_guard<std::mutex> lock(mutex_);
  record_ = record;
}

}  // namespace vmclock
