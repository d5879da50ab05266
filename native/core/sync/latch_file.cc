#include "core/sync/latch_file.h"

#include "core/os_clock.h"

namespace vmclock {
namespace {

constexpr uint64_t kMagic = 0x0a686374616c6d76;  // "vmlatch\n"
constexpr uint32_t kVersion = 1;

struct Header {
  uint64_t magic;
  uint32_t version;
  uint32_t payload_bytes;
  uint32_t count;
};

constexpr size_t kCopiesOffset = 64;

// The mark has a page to itself, at any page size. A truncation that reaches the payload unmaps
// that page before it zeroes anything.
constexpr size_t kEndMarkAlignment = 64 * 1024;

}  // namespace

Error LatchFile::Open(const std::string& path, bool writable) {
  auto file = std::make_unique<File>();
  if (Error error = writable ? file->OpenToWrite(path) : file->OpenToRead(path)) return error;
  if (file->is_device()) return {Fault::kWrongFileType};
  file_ = std::move(file);
  path_ = path;
  // Until it is mapped afresh, the mapping is of some other file.
  mapping_.Unmap();
  return {};
}

Error LatchFile::Map(uint32_t payload_bytes) {
  payload_bytes_ = payload_bytes;
  return Recover();
}

void LatchFile::Close() {
  mapping_.Unmap();
  file_.reset();
}

bool LatchFile::TryRead(uint64_t* to) const {
  if (OsClockNs(CLOCK_MONOTONIC_COARSE) >= recheck_path_ns_) return false;
  // Whole before, so that the file is not still being made, and after, so that it was not cut.
  return Whole() && SharedLatch().TryRead(to) && Whole();
}

bool LatchFile::TryWrite(const uint64_t* from) {
  if (!Whole()) return false;
  SharedLatch().Write(from);
  return Whole();
}

Error LatchFile::Recover() {
  if (file_ == nullptr) return {Fault::kClosed};
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC_COARSE);
  if (now_ns < recheck_path_ns_ && Whole()) return {};

  // A writer stays with the file that it has locked.
  if (!file_->writable() && file_->ReplacedAt(path_)) {
    if (Error error = Open(path_, false)) return error;
  }
  recheck_path_ns_ = now_ns + kRecheckPathNs;
  if (!mapping_.mapped() || mapping_.faulted()) {
    if (Error error = mapping_.Map(*file_, FileBytes())) return error;
  }
  if (Whole()) return {};

  uint64_t file_bytes = 0;
  if (Error error = file_->Size(&file_bytes)) return error;
  return file_bytes < FileBytes() ? ShortFileError(file_bytes) : Error{Fault::kBadValue};
}

size_t LatchFile::EndMarkOffset() const {
  const size_t end = kCopiesOffset + 2 * WordCount(payload_bytes_) * sizeof(uint64_t);
  return (end + kEndMarkAlignment - 1) / kEndMarkAlignment * kEndMarkAlignment;
}

Latch LatchFile::SharedLatch() const {
  return Latch(&mapping_.At<Header>(0)->count, mapping_.At<uint64_t>(kCopiesOffset),
               WordCount(payload_bytes_));
}

bool LatchFile::Whole() const {
  if (!mapping_.mapped()) return false;
  const Header* header = mapping_.At<Header>(0);
  // Pairs with the kernel's ordering of two write calls: the mark goes in after the rest.
  return __atomic_load_n(mapping_.At<uint64_t>(EndMarkOffset()), __ATOMIC_ACQUIRE) == kEndMark &&
         LoadRelaxed(&header->magic) == kMagic && LoadRelaxed(&header->version) == kVersion &&
         LoadRelaxed(&header->payload_bytes) == payload_bytes_ && !mapping_.faulted();
}

}  // namespace vmclock
