#include "core/fresh/side_file.h"

#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "core/shm/seqcount.h"

namespace vmclock {
namespace {

// The daemon notes a segment's generation just after it has written the segment, and writes a few
// times without doing so as it starts and stops. Each write adds two.
constexpr int kMostGenerationsApart = 8;

enum class Contents { kWhole, kDamaged, kForeign };

Contents ContentsOf(const File& file) {
  // What a short file lacks is left as in a blank record.
  FreshRecord found;
  const ssize_t size_bytes = pread(file.fd(), &found, sizeof found, 0);
  if (size_bytes == sizeof found && ReadFreshRecord(found)) return Contents::kWhole;
  // A power cut can leave a file of zeros.
  return found.magic == 0 || found.magic == kFreshMagic ? Contents::kDamaged : Contents::kForeign;
}

}  // namespace

Error SideFileReader::Open(const std::string& path) {
  if (Error error = file_.OpenToRead(path)) return error;
  if (file_.is_device()) return {Fault::kWrongFileType};
  if (Error error = mapping_.Map(file_, sizeof(FreshRecord))) return error;
  return Read() ? Error{} : Error{Fault::kNotInitialized};
}

void SideFileReader::Ask() {
  char byte;
  // If this fails, the caller's next request tries again.
  [[maybe_unused]] const ssize_t result = pread(file_.fd(), &byte, 1, 0);
}

bool SideFileReader::IsKeptWith(const ClockBoundRecord& segment) const {
  const uint16_t noted =
      LoadRelaxed(segment.is_v2() ? &record().v2_generation : &record().v3_generation);
  return std::abs(static_cast<int16_t>(segment.seq_count - noted)) <= kMostGenerationsApart;
}

std::shared_ptr<SideFileWriter> SideFileWriter::Open(const std::string& path) {
  struct stat found;
  if (lstat(path.c_str(), &found) == 0 && !S_ISREG(found.st_mode)) return nullptr;
  const auto writer = std::make_shared<SideFileWriter>();
  File& file = writer->file_;
  // A reader could hold a lock on the file, so none is taken.
  if (file.OpenToWriteUnlocked(path)) return nullptr;

  const Contents contents = ContentsOf(file);
  if (contents == Contents::kForeign) return nullptr;
  if (contents == Contents::kDamaged) {
    // The rounds start again, so it has to be a file that no reader has taken a number from.
    const FreshRecord blank;
    if (unlink(path.c_str()) != 0 || file.OpenToWriteUnlocked(path) ||
        pwrite(file.fd(), &blank, sizeof blank, 0) != sizeof blank) {
      return nullptr;
    }
  }
  // Readers run as other users, whatever the umask.
  fchmod(file.fd(), 0644);
  if (writer->mapping_.Map(file, sizeof(FreshRecord))) return nullptr;
  writer->WriteTo(writer->mapping_.At<FreshRecord>(0));

  writer->inotify_.Reset(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  if (inotify_add_watch(writer->fd(), path.c_str(), IN_ACCESS) < 0) writer->inotify_.Reset();
  return writer;
}

bool SideFileWriter::TakeRequest() {
  // The kernel merges equal events, so there are never more than a few.
  alignas(inotify_event) char events[16 * sizeof(inotify_event)];
  return inotify_ && read(fd(), events, sizeof events) > 0;
}

bool SideFileWriter::IsStillAt(const std::string& path) const {
  return access(path.c_str(), F_OK) == 0 && !file_.ReplacedAt(path) &&
         ReadFreshRecord(*mapping_.At<FreshRecord>(0));
}

}  // namespace vmclock
