// Keeps a consistent private copy of a record that another process updates under a seqcount.
//
// A `Record` has a `seq_count` field and a CheckHeader() overload: see Page and ClockBoundRecord.
#pragma once

#include <cstring>
#include <memory>
#include <optional>
#include <string>

#include "core/error.h"
#include "core/hints.h"
#include "core/os_clock.h"
#include "core/shm/backoff.h"
#include "core/shm/file.h"
#include "core/shm/mapping.h"
#include "core/shm/seen_record.h"
#include "core/shm/seqcount.h"

namespace vmclock {

// For a format with no way to show that its file is whole: the reader asks the kernel instead.
struct NoSeal {
  static bool HasEndMark(const Mapping&) { return false; }
  static bool Holds(const Mapping&, const uint64_t*) { return false; }
};

template <typename Record, typename Seal = NoSeal>
class SegmentReader {
 public:
  // Checks the header, without waiting for an update in progress.
  Error Open(const std::string& path, Patience patience = {}) {
    path_ = path;
    patience_ = std::move(patience);
    Error error = Attach();
    if (!error) {
      LoadWords(copy_, mapping_.At<uint64_t>(0), kWords);
      revision_++;
      error = Validate(copy_);
    }
    if (error) Close();
    return error;
  }

  // Reads the file that `other` has open, which needs no right to open it again.
  Error OpenSameFile(const SegmentReader& other) {
    if (!other.is_open()) return {Fault::kClosed};
    path_ = other.path_;
    return Attach(other.file_);
  }

  void Close() {
    mapping_.Unmap();
    file_.reset();
    current_ = false;
  }

  // The hot path: whether the copy is still what the segment holds. If so, `sample` ran while it
  // was. Every word is compared, because a rewritten file can come back with the same count.
  template <typename Sample>
  [[gnu::always_inline]] bool Unchanged(Sample sample) const {
    if (!current_) return false;
    const SeqCount<Count> count = SharedCount();
    const uint64_t* shared = mapping_.At<uint64_t>(0);

    const Count begin = count.ReadBegin();
    sample();
    return SameWords<kWords>(shared, copy_) && !count.ReadRetry(begin);
  }

  // What the latest Read, which succeeded, has found. Good until the next Read, Open or Close.
  SeenRecord seen() const {
    static_assert(kWords <= SeenRecord::kWords);
    return {mapping_.At<uint64_t>(0), copy_, kWords};
  }

  // Whether Read would have nothing to do.
  [[gnu::always_inline]] bool UpToDate() const {
    if (Unlikely(!current_ || InspectionDue())) return false;
    // Pairs with the release fence in SeqCount::WriteBegin: see SeenRecord::unchanged.
    std::atomic_thread_fence(std::memory_order_acquire);
    return Likely(SameWords<kWords>(mapping_.At<uint64_t>(0), copy_));
  }

  // Brings the copy up to date, and runs `sample` while the segment matches it.
  template <typename Sample>
  Error Read(Sample sample) {
    if (!is_open()) return {Fault::kClosed};
    const bool inspect = !current_ || InspectionDue();
    if (!inspect && Unchanged(sample)) return {};

    current_ = false;
    if (inspect) {
      if (Error error = FollowPath()) return error;
    }
    alignas(WordPair) uint64_t words[kWords];
    if (Error error = LoadWhole(words, sample, /*ask_size=*/inspect || !had_end_mark_))
      return error;

    if (std::memcmp(copy_, words, sizeof copy_) != 0) revision_++;
    std::memcpy(copy_, words, sizeof copy_);
    current_ = true;
    return {};
  }

  // How long a caller may go by Unchanged alone, before Read has to look at the file's path again.
  int64_t QuietForNs() const {
    if (!is_open() || file_->is_device()) return INT64_MAX;
    const int64_t left_ns = recheck_path_ns_ - OsClockNs(CLOCK_MONOTONIC_COARSE);
    // A look that is due is about to be taken. The tick is so that the next is due by then.
    return (left_ns > 0 ? left_ns : kRecheckPathNs) + kLongestTickNs;
  }

  bool is_open() const { return file_ != nullptr; }
  const std::string& path() const { return path_; }
  const File& file() const { return *file_; }
  uint64_t file_bytes() const { return file_bytes_; }
  Record record() const { return Decode(copy_); }

  // Changes whenever record() or file_bytes() does.
  uint64_t revision() const { return revision_; }

 private:
  using Count = decltype(Record::seq_count);
  static constexpr size_t kWords = sizeof(Record) / sizeof(uint64_t);

  static Record Decode(const uint64_t* words) {
    Record record;
    std::memcpy(&record, words, sizeof record);
    return record;
  }

  SeqCount<Count> SharedCount() const {
    return SeqCount<Count>(mapping_.At<Count>(offsetof(Record, seq_count)));
  }

  // Maps whatever is at the path now. On failure the present file stays.
  Error Attach() {
    auto file = std::make_shared<File>();
    if (Error error = file->OpenToRead(path_)) return error;
    return Attach(std::move(file));
  }

  Error Attach(std::shared_ptr<const File> file) {
    if (Error error = mapping_.Map(*file, sizeof(Record))) return error;
    file_ = std::move(file);
    is_device_ = file_->is_device();
    return {};
  }

  [[gnu::always_inline]] bool InspectionDue() const {
    if (Likely(is_device_)) return false;
    return (had_end_mark_ && !Seal::HasEndMark(mapping_)) ||
           OsClockNs(CLOCK_MONOTONIC_COARSE) >= recheck_path_ns_;
  }

  Error FollowPath() {
    recheck_path_ns_ = OsClockNs(CLOCK_MONOTONIC_COARSE) + kRecheckPathNs;
    if (!file_->is_device() && file_->ReplacedAt(path_)) return Attach();
    return mapping_.faulted() ? mapping_.Map(*file_, sizeof(Record)) : Error{};
  }

  template <typename Sample>
  Error LoadWhole(uint64_t* words, Sample sample, bool ask_size) {
    bool sealed = false;
    const auto sample_and_seal = [&] {
      sample();
      sealed = Seal::Holds(mapping_, words);
    };
    // A cut file may be made whole between our load and our look at its size. If it has changed by
    // then, load again: that load has a look on both sides of it.
    for (int pass = 0; pass < 2; pass++) {
      if (Error error = LoadConsistent(words, sample_and_seal)) return error;
      if (Error error = Validate(words, sealed && !ask_size)) return error;
      if (sealed || SameWords<kWords>(mapping_.At<uint64_t>(0), words)) break;
    }
    return {};
  }

  template <typename Sample>
  Error LoadConsistent(uint64_t* words, Sample sample) {
    const SeqCount<Count> count = SharedCount();
    for (Backoff backoff(patience_);;) {
      const Count begin = count.ReadBegin();
      LoadWords(words, mapping_.At<uint64_t>(0), kWords);
      sample();
      if (!count.ReadRetry(begin)) {
        stuck_count_.reset();
        return {};
      }

      // In a file that is not a segment, an odd number there is no update to wait for.
      if (Error error = CheckHeader(Decode(words), sizeof(Record))) return error;
      // A dead writer costs the timeout once, not at every call or every reopening.
      if (begin == stuck_count_ || !backoff.Pause()) {
        stuck_count_ = begin;
        if (Error error = Validate(words)) return error;
        return {Fault::kUpdateTimedOut, begin};
      }
    }
  }

  // Whether `words`, just loaded, came from a whole segment of a kind that we can read.
  Error Validate(const uint64_t* words, bool known_whole = false) {
    had_end_mark_ = Seal::HasEndMark(mapping_);
    if (!known_whole) {
      const uint64_t previous_bytes = file_bytes_;
      if (Error error = file_->Size(&file_bytes_)) return error;
      if (file_bytes_ != previous_bytes) revision_++;
    }
    return mapping_.faulted() ? ShortFileError(0) : CheckHeader(Decode(words), file_bytes_);
  }

  Mapping mapping_;
  bool current_ = false;    // whether the last Read succeeded
  bool is_device_ = false;  // here too, where the hot path finds it without a further load
  bool had_end_mark_ = false;
  alignas(WordPair) uint64_t copy_[kWords] = {};
  uint64_t revision_ = 1;
  uint64_t file_bytes_ = 0;
  int64_t recheck_path_ns_ = 0;
  std::optional<Count> stuck_count_;
  std::shared_ptr<const File> file_;
  std::string path_;
  Patience patience_;
};

}  // namespace vmclock
