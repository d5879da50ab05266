#include "core/fresh/segment_offer.h"

#include <cerrno>

#include "core/os_clock.h"

namespace vmclock {

FreshOffer SegmentOffer::For(const SegmentReader<ClockBoundRecord>& segment) {
  if (!segment.is_open()) return {FreshSupport::kStarting};
  const ClockBoundRecord record = segment.record();
  // A daemon may have made its files again, and each is followed to its path only now and then. So
  // both are looked for afresh before they count as the work of different daemons.
  if (reader_ && !reader_->IsKeptWith(record)) recheck_path_ns_ = 0;
  const Error error = FollowPath(segment.path());
  // `serve` sets up the side file before it writes a bound. Until then, any daemon may be starting.
  const auto has_started = [&] {
    const int32_t status = record.claim().status;
    return (status == kClockBoundSynchronized || status == kClockBoundFreeRunning) &&
           !segment.file().ReplacedAt(segment.path());
  };

  if (error) {
    const bool is_absent = error.fault != Fault::kSyscall || error.found == ENOENT;
    if (!is_absent) return {FreshSupport::kFileUnreadable};
    return {has_started() ? FreshSupport::kOtherDaemon : FreshSupport::kStarting};
  }
  bool is_kept = true;
  const bool is_current = segment.Unchanged([&] { is_kept = reader_->IsKeptWith(record); });
  if (is_current && !is_kept && has_started()) return {FreshSupport::kOtherDaemon};
  const std::optional<FreshState> state = reader_->Read();
  return {state ? state->support : FreshSupport::kStarting, reader_};
}

Error SegmentOffer::FollowPath(const std::string& segment_path) {
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC_COARSE);
  if (reader_ && now_ns < recheck_path_ns_) return {};
  recheck_path_ns_ = now_ns + kRecheckPathNs;
  const std::string path = segment_path.substr(0, segment_path.rfind('/') + 1) + kFreshFileName;
  if (reader_ && reader_->IsStillAt(path)) return {};

  reader_ = std::make_shared<SideFileReader>();
  const Error error = reader_->Open(path);
  if (error) reader_.reset();
  return error;
}

}  // namespace vmclock
