#include "core/clockbound/writer.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include <cstring>

#include "core/shm/seqcount.h"

namespace vmclock {
namespace {

constexpr size_t kWordBytes = sizeof(uint64_t);
constexpr size_t kRecordWords = sizeof(ClockBoundRecord) / kWordBytes;
constexpr size_t kHeaderBytes = offsetof(ClockBoundRecord, v3);
constexpr size_t kGenerationOffset = offsetof(ClockBoundRecord, seq_count);

bool IsBlank(const ClockBoundRecord& record) {
  const auto* bytes = reinterpret_cast<const char*>(&record);
  return std::all_of(bytes, bytes + sizeof record, [](char byte) { return byte == 0; });
}

}  // namespace

Error PeekRecord(const File& file, ClockBoundRecord* record) {
  *record = {};
  return pread(file.fd(), record, sizeof *record, 0) < 0 ? SyscallError("read") : Error{};
}

Error ClockBoundWriter::Open(const std::string& path) {
  Close();
  Error error = file_.OpenToWrite(path);
  if (!error) error = PeekRecord(file_, &record_);
  if (!error) error = CheckTakeable();
  if (error) Close();
  return error;
}

void ClockBoundWriter::Close() {
  mapping_.Unmap();
  file_.Close();
}

Error ClockBoundWriter::CheckTakeable() const {
  uint64_t file_bytes = 0;
  if (Error error = file_.Size(&file_bytes)) return error;
  if (IsBlank(record_) && file_bytes <= sizeof record_) return {};
  for (int i : {0, 1}) {
    if (record_.magic[i] != kClockBoundMagic[i]) return {Fault::kWrongMagic, record_.magic[i]};
  }
  // AWS's daemon leaves a version of 0 while it sets a file up.
  const bool same_layout = record_.version == 0 || record_.version == layout_.version;
  return same_layout ? Error{} : Error{Fault::kWrongVersion, record_.version};
}

Error ClockBoundWriter::Write(const ClockBoundRecord& record) {
  if (file_.fd() < 0) return {Fault::kClosed};
  if (!HoldsRecord()) {
    if (Error error = WriteHeader()) return error;
  }
  uint64_t words[kRecordWords];
  std::memcpy(words, &record, sizeof words);
  const size_t body_bytes = layout_.size_bytes - kHeaderBytes;
  const uint64_t* body = words + kHeaderBytes / kWordBytes;

  auto* generation = mapping_.At<uint16_t>(kGenerationOffset);
  SeqCount<uint16_t> count(generation);
  count.WriteBegin();
  // Zero would mean that nothing has been written, so the count wraps while it is odd.
  if (LoadRelaxed(generation) == UINT16_MAX) StoreRelaxed(generation, uint16_t{1});
  record_.seq_count = LoadRelaxed(generation) + 1;
  StoreWords(mapping_.At<uint64_t>(kHeaderBytes), body, body_bytes / kWordBytes);
  count.WriteEnd();

  std::memcpy(&record_.v3, body, body_bytes);
  return mapping_.faulted() ? Error{Fault::kFileGone} : Error{};
}

// Leaves the generation as it is, so that clients see nothing new until the next update is whole.
Error ClockBoundWriter::WriteHeader() {
  std::memcpy(record_.magic, kClockBoundMagic, sizeof record_.magic);
  record_.size = layout_.size_bytes;
  record_.version = layout_.version;
  char header[kGenerationOffset];
  std::memcpy(header, &record_, sizeof header);
  // One system call, which a kill cannot split: the file is either blank or a segment.
  if (pwrite(file_.fd(), header, sizeof header, 0) < 0) return SyscallError("write");
  // Allocating the blocks now makes a full disk an error here and not a fault at a later store.
  if (const int code = posix_fallocate(file_.fd(), 0, layout_.size_bytes)) {
    return SyscallError("fallocate", code);
  }
  // Clients run as other users, whatever the umask.
  struct stat found;
  if (fstat(file_.fd(), &found) != 0) return SyscallError("fstat");
  if ((found.st_mode & 0444) != 0444 && fchmod(file_.fd(), found.st_mode | 0444) != 0) {
    return SyscallError("fchmod");
  }
  return mapping_.Map(file_, layout_.size_bytes);
}

bool ClockBoundWriter::HoldsRecord() const {
  if (!mapping_.mapped()) return false;
  uint64_t words[kRecordWords];
  LoadWords(words, mapping_.At<uint64_t>(0), layout_.size_bytes / kWordBytes);
  return std::memcmp(words, &record_, layout_.size_bytes) == 0;
}

Error ClockBoundWriter::CheckUntouched() const {
  if (file_.fd() < 0 || HoldsRecord()) return {};
  if (!mapping_.mapped()) {
    ClockBoundRecord found;
    if (Error error = PeekRecord(file_, &found)) return error;
    if (std::memcmp(&found, &record_, layout_.size_bytes) == 0) return {};
  }
  uint64_t file_bytes = 0;
  if (Error error = file_.Size(&file_bytes)) return error;
  const bool cut = (mapping_.mapped() && mapping_.faulted()) || file_bytes < layout_.size_bytes;
  return {cut ? Fault::kFileGone : Fault::kWriterActive};
}

}  // namespace vmclock
