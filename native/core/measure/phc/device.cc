#include "core/measure/phc/device.h"

#include <dirent.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <climits>
#include <memory>
#include <optional>

#include "core/os_clock.h"
#include "core/time/counter.h"

namespace vmclock::phc {
namespace {

// Two reads take some tens of microseconds. If the thread was held up for long, then neither the
// error file nor the system clock speaks of the moment of the read.
constexpr int64_t kLongestObservationNs = 10 * kNsPerMs;

// Outside 2020 to 2100, a clock has not been set. A network card's starts from 1970.
constexpr int64_t kEarliestSec = 1'577'836'800;
constexpr int64_t kLatestSec = 4'102'444'800;

constexpr int64_t kLargestErrorNs = 3600 * kNsPerSec;

// How Linux makes a clock's id of its descriptor.
clockid_t ClockIdOf(int fd) { return static_cast<clockid_t>(~static_cast<unsigned>(fd) << 3 | 3); }

Problem CannotOpen(const Error& error) {
  if (error.fault != Fault::kSyscall) return {PhcError::kOtherDevice};
  return {PhcError::kCannotOpen, static_cast<int64_t>(error.found)};
}

// Sysfs makes the text afresh for each read from the start. Empty on failure, with errno set.
std::optional<std::string> TextOf(const File& file) {
  char text[64];
  const ssize_t length = pread(file.fd(), text, sizeof text, 0);
  return length < 0 ? std::nullopt : std::optional(std::string(text, length));
}

std::string TargetOf(const std::string& link) {
  char target[PATH_MAX];
  return std::string(target, std::max<ssize_t>(readlink(link.c_str(), target, sizeof target), 0));
}

}  // namespace

Problem Device::Observe(Observation* observation) {
  if (Problem problem = Open()) return problem;

  const int64_t began_ns = OsClockNs(CLOCK_MONOTONIC);
  Observation first, second;
  if (Problem problem = ReadOnce(&first)) return problem;
  if (Problem problem = ReadOnce(&second)) return problem;
  second.system_ns = OsClockNs(CLOCK_REALTIME);
  if (OsClockNs(CLOCK_MONOTONIC) - began_ns > kLongestObservationNs)
    return {PhcError::kInterrupted};

  // The error file belongs to the latest read by any process, and the device's error drops each
  // time that it is corrected. So the second read is given the larger of the errors on either side
  // of it, which covers its own unless the error both rose and fell in between.
  *observation = second;
  observation->error_ns = std::max(first.error_ns, second.error_ns);

  // A clock that has stopped, or that moves in coarse ticks, shows a time that is past. If such a
  // clock does move between the reads, its new time came up after the first began.
  has_stood_still_ |= second.time_ns == first.time_ns;
  if (second.time_ns <= first.time_ns) return {PhcError::kNotAdvancing};
  if (has_stood_still_) observation->before = first.before;
  return {};
}

Problem Device::Open() {
  if (clock_.fd() >= 0) return OpenErrorFile();
  Problem problem = OpenAt(identity_.path);
  if (!problem || !identity_.searches) return problem;

  // Another clock at the old path is no fault here: it only means that this one is not there.
  const Problem absent = {PhcError::kCannotOpen, ENOENT};
  if (problem.error == PhcError::kOtherDevice) problem = absent;
  const std::unique_ptr<DIR, int (*)(DIR*)> clocks(opendir("/sys/class/ptp"), closedir);
  while (const dirent* entry = clocks ? readdir(clocks.get()) : nullptr) {
    if (entry->d_name[0] == '.') continue;
    const Problem there = OpenAt(std::string("/dev/") + entry->d_name);
    if (!there) return {};
    if (there.error != PhcError::kOtherDevice && there.found != ENOENT) problem = there;
  }
  return problem;
}

Problem Device::OpenAt(const std::string& path) {
  // Look first, because merely opening some other device has effects.
  struct stat found;
  if (stat(path.c_str(), &found) != 0) return {PhcError::kCannotOpen, errno};
  if (!S_ISCHR(found.st_mode)) return {PhcError::kOtherDevice};
  if (Problem problem = Identify(found.st_rdev)) return problem;
  if (Error error = clock_.OpenToRead(path)) return CannotOpen(error);
  // And again, since only now can no other clock take the number without our reads failing.
  const Problem problem = fstat(clock_.fd(), &found) == 0 ? Identify(found.st_rdev)
                                                          : Problem{PhcError::kCannotOpen, errno};
  if (problem) {
    Close();
    return problem;
  }
  times_opened_++;
  return OpenErrorFile();
}

Problem Device::OpenErrorFile() {
  if (error_file_.fd() >= 0) return {};
  // A driver that is loading makes the file after the clock, so a missing one is looked for again.
  const Error error = error_file_.OpenToRead(folder_ + "/device/phc_error_bound");
  if (!error || (error.found == ENOENT && !identity_.has_error_file)) return {};
  Close();
  return {PhcError::kNoErrorBound, static_cast<int64_t>(error.found)};
}

Problem Device::Identify(dev_t number) {
  folder_ = "/sys/dev/char/" + std::to_string(major(number)) + ":" + std::to_string(minor(number));
  File name_file;
  if (Error error = name_file.OpenToRead(folder_ + "/clock_name")) return CannotOpen(error);
  const std::optional<std::string> name = TextOf(name_file);
  if (!name) return {PhcError::kCannotOpen, errno};
  const bool same = name->rfind(identity_.name_prefix, 0) == 0 &&
                    (identity_.parent.empty() || TargetOf(folder_ + "/device") == identity_.parent);
  return same ? Problem{} : Problem{PhcError::kOtherDevice};
}

Problem Device::ReadOnce(Observation* observation) {
  timespec time;
  observation->before = ReadCounter();
  const int code = clock_gettime(ClockIdOf(clock_.fd()), &time) == 0 ? 0 : errno;
  observation->after = ReadCounter();
  if (code == EBUSY) return {PhcError::kBusy};
  if (code == ESTALE) return {PhcError::kStale};
  // ENA's clock stays registered through a reset, and is the same clock afterwards.
  if (code == EOPNOTSUPP) return {PhcError::kCannotRead, code};
  if (code != 0) {
    // Once its clock has been unregistered, a descriptor is dead for good.
    Close();
    return code == EINVAL ? Problem{PhcError::kUnreliable} : Problem{PhcError::kCannotRead, code};
  }
  if (time.tv_sec < kEarliestSec || time.tv_sec > kLatestSec) return {PhcError::kNotSet};
  observation->time_ns = time.tv_sec * kNsPerSec + time.tv_nsec;
  return error_file_.fd() < 0 ? Problem{} : ReadErrorFile(&observation->error_ns);
}

Problem Device::ReadErrorFile(int64_t* error_ns) {
  const std::optional<std::string> text = TextOf(error_file_);
  const int code = text ? EBADMSG : errno;
  // Another process's read has failed since ours.
  if (code == EBUSY) return {PhcError::kBusy};
  if (text) {
    const auto [end, error] = std::from_chars(text->data(), text->data() + text->size(), *error_ns);
    const bool whole = error == std::errc{} && (*end == '\n' || *end == '\0');
    if (whole && *error_ns >= 0 && *error_ns <= kLargestErrorNs) return {};
  }
  Close();
  return {PhcError::kNoErrorBound, code};
}

void Device::Close() {
  clock_.Close();
  error_file_.Close();
}

}  // namespace vmclock::phc
