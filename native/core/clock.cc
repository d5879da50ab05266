#include "core/clock.h"

#include <algorithm>

namespace vmclock {
namespace {

// Going to sleep and waking take the kernel longer than this, so the first read afterwards looks.
constexpr int64_t kAwakeForNs = kNsPerMs;

}  // namespace

std::optional<int64_t> SystemOffsetNs(const Source& source, const Claim& claim) {
  if (!claim.reading.has_estimate) return std::nullopt;
  if (claim.timeline == nullptr) return 0;
  source.SystemTimeNs();  // a first call is slow, and would count as offset
  const uint64_t counter = ReadCounter();
  const int64_t system_ns = source.SystemTimeNs();
  const Reading reading = claim.timeline->At(counter);
  const Int128 offset_ns = Int128{reading.estimate_ns} - system_ns;
  if (!reading.has_estimate || !FitsInt64(offset_ns)) return std::nullopt;
  return static_cast<int64_t>(offset_ns);
}

Error Clock::OpenPage(const std::string& path, const Patience& patience) {
  fast_path_ = FastPath::kNone;
  return guard_.Open(path, patience);
}

void Clock::Close() {
  Use(nullptr);
  guard_.Close();
}

void Clock::Use(Source* source) {
  fast_path_ = FastPath::kNone;
  source_ = source;
}

Answer Clock::Query(Source* source) {
  // The guard's copy of the page may move on, and the fast path would not know.
  fast_path_ = FastPath::kNone;
  guard_.Prepare();
  Answer answer{source->Query()};
  answer.claim.stopped_measuring |= answer.claim.reading.status == Status::kFreeRunning;
  answer.rejection = guard_.Judge(answer.claim);
  if (Rejected(answer.rejection).status == Status::kDisrupted) source->MeasureAgain();
  return answer;
}

Reading Clock::ReadSlowly() {
  if (source_ == nullptr) return {};
  // Before the guard looks, so that one of the two sees any step or suspend.
  steps_.Start();
  const Answer answer = Query(source_);
  source_error_ = answer.claim.error;
  PrepareFastPath(answer);
  Reading reading = answer.reading();
  if (!reading.has_estimate) reading.estimate_ns = source_->SystemTimeNs();
  return reading;
}

Reading Clock::TimeAt(uint64_t counter) {
  if (source_ == nullptr) return {};
  const Answer answer = Query(source_);
  const Claim& claim = answer.claim;
  // A page speaks for any counter reading, but another source's word holds only while it is
  // current.
  const bool current =
      claim.awareness == MigrationAwareness::kBuiltIn || IsBounded(answer.reading().status);
  if (!current) return answer.reading();
  return claim.timeline != nullptr ? claim.timeline->At(counter) : Reading{};
}

bool Clock::IsContradictedBy(const Source& other) {
  if (source_ == nullptr || source_ == &other) return false;
  const Claim claim = Query(source_).claim;
  return claim.timeline != nullptr && other.Contradicts(*claim.timeline);
}

void Clock::PrepareFastPath(const Answer& answer) {
  const Claim& claim = answer.claim;
  if (!claim.seen_revision) {
    rejection_ = answer.rejection;
    fast_path_ = FastPath::kSource;
    return;
  }

  // A source that knows nothing of migrations has no count of its own, and rests on the process's.
  const bool unaware = claim.awareness == MigrationAwareness::kNone;
  seen_revision_ = unaware ? guard_.seen_disruptions() : *claim.seen_revision;
  seen_record_ = claim.seen_record;
  record_address_ = seen_record_.shared();
  const int64_t stands_for_ns = std::min(claim.stands_for_ns, guard_.page().QuietForNs());
  const Reading reading = answer.reading();
  if (IsBounded(reading.status)) {
    ramp_ = claim.timeline->RampFrom(claim.counter, stands_for_ns);
    seen_page_ = guard_.seen_page();
    // A prefetch of nothing would walk the page tables each time.
    page_address_ = guard_.page().is_open() ? static_cast<const void*>(seen_page_.shared()) : this;
    // The hypervisor keeps the time on its page true across a suspend.
    const bool built_in = claim.awareness == MigrationAwareness::kBuiltIn;
    awake_for_ticks_ = built_in ? UINT64_MAX : claim.timeline->TicksIn(kAwakeForNs);
    awake_at_counter_ = claim.counter;
    if (!ramp_.empty()) fast_path_ = FastPath::kRamp;
  } else {
    status_ = reading.status;
    has_estimate_ = reading.has_estimate;
    no_bound_until_ns_ =
        OsClockNs(CLOCK_MONOTONIC_COARSE) + std::min(stands_for_ns, kRecheckPathNs);
    fast_path_ = FastPath::kNoBound;
  }
}

}  // namespace vmclock
