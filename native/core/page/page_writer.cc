#include "core/page/page_writer.h"

#include <fcntl.h>

#include <cstring>

#include "core/page/seal.h"

namespace vmclock {
namespace {

constexpr size_t kWordBytes = sizeof(uint64_t);
constexpr size_t kPageWords = sizeof(Page) / kWordBytes;
constexpr size_t kHeaderWords = kBodyOffset / kWordBytes;

}  // namespace

Error PageWriter::Open(const std::string& path) {
  if (Error error = file_.OpenToWrite(path)) return error;
  const Error error = mapping_.Map(file_, kPageBytes);
  if (error) Close();
  return error;
}

void PageWriter::Close() {
  mapping_.Unmap();
  file_.Close();
}

Error PageWriter::Load(Page* page) {
  if (!mapping_.mapped()) return {Fault::kClosed};
  if (mapping_.faulted()) {
    if (Error error = mapping_.Map(file_, kPageBytes)) return error;
  }
  uint64_t words[kPageWords];
  LoadWords(words, mapping_.At<uint64_t>(0), kPageWords);
  std::memcpy(page, words, sizeof words);

  file_bytes_ = kPageBytes;
  if (!PageSeal::HasEndMark(mapping_)) {
    if (Error error = file_.Size(&file_bytes_)) return error;
  }
  if (Error error = CheckNoFault()) return error;
  return CheckHeader(*page, file_bytes_);
}

Error PageWriter::Format(uint8_t counter_id, uint8_t time_type) {
  // Allocating the blocks now makes a full disk an error here and not a fault at a later store.
  if (const int code = posix_fallocate(file_.fd(), 0, kPageBytes)) {
    return SyscallError("fallocate", code);
  }
  if (Error error = mapping_.Map(file_, kPageBytes)) return error;

  SeqCount<uint32_t> count = SharedCount();
  count.WriteBegin();
  for (size_t offset = kBodyOffset; offset < kEndMarkOffset; offset += kWordBytes) {
    StoreRelaxed(mapping_.At<uint64_t>(offset), uint64_t{0});
  }
  StoreRelaxed(mapping_.At<uint64_t>(kEndMarkOffset), kEndMark);
  Page* shared = mapping_.At<Page>(0);
  StoreRelaxed(&shared->magic, kPageMagic);
  StoreRelaxed(&shared->size, kPageBytes);
  StoreRelaxed(&shared->counter_id, counter_id);
  StoreRelaxed(&shared->time_type, time_type);
  StoreRelaxed(&shared->version, kPageVersion);
  count.WriteEnd();
  return CheckNoFault();
}

Error PageWriter::Write(const Page& page) {
  Page present;
  if (Error error = Load(&present)) return error;
  const size_t end = HasRoomForGeneration(present, file_bytes_) ? kPageWords : kPageWords - 1;
  uint64_t words[kPageWords];
  std::memcpy(words, &page, sizeof words);

  SeqCount<uint32_t> count = SharedCount();
  count.WriteBegin();
  StoreWords(mapping_.At<uint64_t>(kBodyOffset), words + kHeaderWords, end - kHeaderWords);
  if (PageSeal::HasEndMark(mapping_)) {
    StoreRelaxed(mapping_.At<uint64_t>(kChecksumOffset), PageSeal::Checksum(words));
  }
  count.WriteEnd();
  return CheckNoFault();
}

Error PageWriter::Stall() {
  Page present;
  if (Error error = Load(&present)) return error;
  SharedCount().WriteBegin();
  return CheckNoFault();
}

SeqCount<uint32_t> PageWriter::SharedCount() const {
  return SeqCount<uint32_t>(mapping_.At<uint32_t>(offsetof(Page, seq_count)));
}

Error PageWriter::CheckNoFault() const { return mapping_.faulted() ? ShortFileError(0) : Error{}; }

}  // namespace vmclock
