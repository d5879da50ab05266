#include "core/serve/fresh_service.h"

#include "core/os_clock.h"

namespace vmclock {
namespace {

constexpr int64_t kInspectEveryNs = 500 * kNsPerMs;

// After a round on the page, so that no reader can keep the publisher busy.
constexpr int64_t kRestNs = kNsPerMs;

uint16_t GenerationOf(const SegmentFolder& folder, const ClockBoundLayout& layout) {
  for (const Segment* segment : folder.segments()) {
    if (segment->is(layout)) return segment->writer.record().seq_count;
  }
  return 0;
}

}  // namespace

void FreshService::Open(const std::string& folder) {
  path_ = folder + "/" + kFreshFileName;
  KeepFile();
}

void FreshService::Close() {
  if (file_) file_->Close();
  file_.reset();
}

void FreshService::BeforeUpdate() {
  if (OsClockNs(CLOCK_MONOTONIC_COARSE) >= inspect_at_ns_) KeepFile();
  round_ = source_is_page_ && file_ && file_->TakeRequest() ? file_->BeginRound() : 0;
}

void FreshService::AfterUpdate(Source* source, const Reading& reading,
                               const SegmentFolder& folder) {
  if (!file_) return;
  file_->set_generations(GenerationOf(folder, kLayoutV3), GenerationOf(folder, kLayoutV2));
  source->ServeFresh(file_);
  const FreshSupport support = source->OfferFresh().support;
  source_is_page_ = support == FreshSupport::kBuiltIn;
  file_->set_support(file_->fd() < 0   ? FreshSupport::kNoInotify
                     : source_is_page_ ? FreshSupport::kMeasured
                                       : support);
  if (round_ != 0 && source_is_page_ && IsBounded(reading.status))
    file_->Answer({round_, reading.latest_ns});
}

std::shared_ptr<const SideFileWriter> FreshService::awaited_file() const {
  return source_is_page_ && round_ == 0 ? file_ : nullptr;
}

int64_t FreshService::SleepNs() const { return round_ == 0 ? INT64_MAX : kRestNs; }

void FreshService::KeepFile() {
  inspect_at_ns_ = OsClockNs(CLOCK_MONOTONIC_COARSE) + kInspectEveryNs;
  if (file_ && file_->fd() >= 0 && file_->IsStillAt(path_)) return;
  Close();
  file_ = SideFileWriter::Open(path_);
}

}  // namespace vmclock
