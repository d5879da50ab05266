#include "core/serve/writer_watch.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>

#include "core/clockbound/maths.h"
#include "core/clockbound/records.h"
#include "core/clockbound/stamp.h"

namespace vmclock {
namespace {

// For a `serve` in another sandbox, whose lock may not reach this one.
constexpr int64_t kShortestWatchNs = 3 * kRewriteAfterNs;

// AWS's daemon calls itself free-running after a silence this long.
constexpr int64_t kLongestQuietNs = kClockBoundFreeRunningAfterSec * kNsPerSec;

// The kernel refuses a read lease on a file that any process has open or mapped for writing. It
// answers only the file's owner, and only on some file systems; otherwise this is false.
bool IsOpenForWriting(const std::string& path) {
  File file;
  if (file.OpenToRead(path) || file.is_device()) return false;
  // A writer that arrives before the file is closed raises a signal, and SIGIO would be fatal.
  if (fcntl(file.fd(), F_SETSIG, SIGURG) != 0) return false;
  return fcntl(file.fd(), F_SETLEASE, F_RDLCK) != 0 && errno == EAGAIN;
}

// Stores through a mapping may leave the file's own time as it was, and a record with no bound may
// have no date, so this goes by the later of the two.
Int128 QuietForNs(const std::string& path, const ClockBoundRecord& record,
                  const ClockBoundLayout& layout) {
  struct stat found;
  if (stat(path.c_str(), &found) != 0) return 0;
  const int64_t realtime_ns = OsClockNs(CLOCK_REALTIME);
  const Int128 age_ns = layout.version == kLayoutV3.version
                            ? realtime_ns - ToNs(record.v3.as_of)
                            : OsClockNs(CLOCK_MONOTONIC) - ToNs(record.v2.as_of);
  const Int128 modified_ns = ToNs({found.st_mtim.tv_sec, found.st_mtim.tv_nsec});
  return std::max<Int128>(std::min(age_ns, realtime_ns - modified_ns), 0);
}

int64_t WatchForNs(const std::string& path, const ClockBoundRecord& record,
                   const ClockBoundLayout& layout) {
  // The folder refuses any other file. AWS's daemon leaves a version of 0 while it sets one up.
  const bool is_of_layout = record.version == 0 || record.version == layout.version;
  if (record.magic[0] != kClockBoundMagic[0] || !is_of_layout) return 0;
  if (IsStamped(record, layout)) return kShortestWatchNs;
  return static_cast<int64_t>(
      std::max<Int128>(kLongestQuietNs - QuietForNs(path, record, layout), kShortestWatchNs));
}

}  // namespace

WriterWatch::WriterWatch(const std::string& folder) {
  for (const ClockBoundLayout& layout : {kLayoutV3, kLayoutV2, kLayoutV1}) {
    const std::string path = folder + "/" + layout.file_name;
    const ClockBoundRecord record = RecordAt(path);
    // A writer of ours would hold the lock, so a restart has nothing to wait for.
    if (AuthorOf(record, layout) == Author::kUsInThisBoot) continue;
    watched_.push_back({layout, path, record});
    until_ns_ = std::max(until_ns_, OsClockNs(CLOCK_MONOTONIC) + WatchForNs(path, record, layout));
  }
}

FolderError WriterWatch::Check() const {
  for (const auto& [layout, path, first] : watched_) {
    const ClockBoundRecord now = RecordAt(path);
    // An operator may delete what a daemon has left.
    const bool written = now.magic[0] != 0 && std::memcmp(&now, &first, sizeof now) != 0;
    if (written || IsOpenForWriting(path)) return {{Fault::kWriterActive}, layout.file_name};
  }
  return {};
}

int64_t WriterWatch::LeftNs() const {
  const bool any_left = std::any_of(watched_.begin(), watched_.end(), [](const Watched& each) {
    return RecordAt(each.path).magic[0] != 0;
  });
  return any_left ? std::max<int64_t>(until_ns_ - OsClockNs(CLOCK_MONOTONIC), 0) : 0;
}

}  // namespace vmclock
