// Preloaded into a process, this plays the host's PTP clocks. Nothing is created under /dev.
//
//   PTP_ROOT   a folder whose dev/ and sys/ stand in for /dev/ptp*, /sys/class/ptp and
//   /sys/dev/char
//
// ptp.js lays that folder out. A clock is a file there with the sticky bit, which holds a `Clock`
// and is shared by every process. Deleting it unregisters the clock. ENA's error file is a link to
// it.
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

#define REAL(name)                                                                         \
  [] {                                                                                     \
    static const auto real = reinterpret_cast<decltype(&::name)>(dlsym(RTLD_NEXT, #name)); \
    return real;                                                                           \
  }()

namespace {

constexpr int64_t kNsPerSec = 1'000'000'000;
constexpr unsigned kMajor = 249;
constexpr unsigned kMinors = 1 << 20;
constexpr int64_t kNoBound = -1;

// Keep in step with FIELDS in ptp.js, which explains each.
struct Clock {
  int64_t offset_ns, error_ns, others_error_ns, tick_ns, stopped_at_ns, fails_with, denied, limit;
  int64_t blocks_ns, reads, refused, most_in_a_second;
  int64_t has_error_bound, cached_error_ns, second, reads_this_second, blocked_until_ns;
};

int Fail(int code) {
  errno = code;
  return -1;
}

std::string Redirect(const char* path) {
  const char* root = std::getenv("PTP_ROOT");
  for (const char* prefix : {"/dev/ptp", "/sys/class/ptp", "/sys/dev/char"}) {
    if (root && std::strncmp(path, prefix, std::strlen(prefix)) == 0)
      return root + std::string(path);
  }
  return path;
}

bool IsNode(const char* path) { return std::strncmp(path, "/dev/ptp", 8) == 0; }
bool IsClock(mode_t mode) { return S_ISREG(mode) && (mode & S_ISVTX); }

bool IsClock(int fd) {
  struct stat found;
  return REAL(fstat)(fd, &found) == 0 && IsClock(found.st_mode);
}

int Disguise(int result, struct stat* found) {
  if (result == 0 && IsClock(found->st_mode)) {
    found->st_mode = S_IFCHR | 0644;
    found->st_rdev = makedev(kMajor, found->st_ino % kMinors);
  }
  return result;
}

// Runs `action` under the driver's lock. It gives zero or an errno.
template <typename Action>
int WithClock(int fd, Action action) {
  struct stat found;
  if (REAL(fstat)(fd, &found) != 0 || found.st_nlink == 0) return Fail(ENODEV);
  void* shared = mmap(nullptr, sizeof(Clock), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  flock(fd, LOCK_EX);
  const int code = action(*static_cast<Clock*>(shared));
  flock(fd, LOCK_UN);
  munmap(shared, sizeof(Clock));
  return code == 0 ? 0 : Fail(code);
}

int ReadTime(Clock& clock, timespec* time) {
  REAL(clock_gettime)(CLOCK_REALTIME, time);
  if (clock.second != time->tv_sec) clock.reads_this_second = 0;
  clock.second = time->tv_sec;
  clock.reads++;
  clock.most_in_a_second = std::max(clock.most_in_a_second, ++clock.reads_this_second);

  const bool over_limit = clock.limit > 0 && clock.reads_this_second > clock.limit;
  const int64_t now_ns = time->tv_sec * kNsPerSec + time->tv_nsec;
  const bool blocked = now_ns < clock.blocked_until_ns;
  const int code = over_limit || blocked ? EBUSY : static_cast<int>(clock.fails_with);
  clock.has_error_bound = code == 0;
  if (code != 0) {
    clock.refused++;
    if (code == EBUSY && !blocked) clock.blocked_until_ns = now_ns + clock.blocks_ns;
    return code;
  }
  clock.cached_error_ns = clock.error_ns;
  if (clock.others_error_ns != 0 && clock.reads % 2 == 0) {
    clock.cached_error_ns = clock.others_error_ns;
  }

  int64_t ns = now_ns + clock.offset_ns;
  if (clock.stopped_at_ns != 0) ns = clock.stopped_at_ns;
  if (clock.tick_ns != 0) ns -= ns % clock.tick_ns;
  *time = {ns / kNsPerSec, ns % kNsPerSec};
  return 0;
}

int Open(const char* path, int flags, mode_t mode) {
  const std::string real = Redirect(path);
  struct stat found;
  if (real == path || REAL(stat)(real.c_str(), &found) != 0 || !IsClock(found.st_mode)) {
    return REAL(open)(real.c_str(), flags, mode);
  }
  if ((flags & O_ACCMODE) != O_RDONLY) return Fail(EACCES);
  const int fd = REAL(open)(real.c_str(), flags | O_RDWR);
  if (fd < 0 || !IsNode(path)) return fd;
  if (WithClock(fd, [](Clock& clock) { return clock.denied ? EACCES : 0; }) == 0) return fd;
  close(fd);
  return -1;
}

}  // namespace

extern "C" {

int clock_gettime(clockid_t id, timespec* time) noexcept {
  // How Linux makes a clock's id of its descriptor.
  const int fd = ~(id >> 3);
  if (id >= 0 || (id & 7) != 3 || !IsClock(fd)) return REAL(clock_gettime)(id, time);
  return WithClock(fd, [&](Clock& clock) { return ReadTime(clock, time); });
}

ssize_t pread(int fd, void* to, size_t length, off_t offset) {
  if (!IsClock(fd)) return REAL(pread)(fd, to, length, offset);
  int written = 0;
  const int result = WithClock(fd, [&](Clock& clock) {
    if (!clock.has_error_bound || clock.cached_error_ns == kNoBound) return EBUSY;
    written = std::snprintf(static_cast<char*>(to), length, "%ld\n", clock.cached_error_ns);
    return 0;
  });
  return result == 0 ? written : -1;
}

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return Open(path, flags, mode);
}

int access(const char* path, int mode) noexcept {
  if (!IsNode(path) || mode != R_OK) return REAL(access)(Redirect(path).c_str(), mode);
  const int fd = Open(path, O_RDONLY, 0);
  return fd < 0 ? -1 : close(fd);
}

int stat(const char* path, struct stat* found) noexcept {
  return Disguise(REAL(stat)(Redirect(path).c_str(), found), found);
}

int fstat(int fd, struct stat* found) noexcept { return Disguise(REAL(fstat)(fd, found), found); }

ssize_t readlink(const char* path, char* to, size_t length) noexcept {
  return REAL(readlink)(Redirect(path).c_str(), to, length);
}

DIR* opendir(const char* path) { return REAL(opendir)(Redirect(path).c_str()); }

int scandir64(const char* path, dirent64*** names, int (*keep)(const dirent64*),
              int (*compare)(const dirent64**, const dirent64**)) {
  return REAL(scandir64)(Redirect(path).c_str(), names, keep, compare);
}

// Node asks for statx by its number. Told that there is none, it calls stat from then on.
long syscall(long number, ...) noexcept {
  if (number == SYS_statx) return Fail(ENOSYS);
  va_list rest;
  va_start(rest, number);
  long args[6];
  for (long& arg : args) arg = va_arg(rest, long);
  va_end(rest);
  return REAL(syscall)(number, args[0], args[1], args[2], args[3], args[4], args[5]);
}

// On 64-bit Linux these are the same functions under other names.
[[gnu::alias("open")]] int open64(const char*, int, ...);
[[gnu::alias("pread")]] ssize_t pread64(int, void*, size_t, off64_t);

// What programs for glibc 2.28 call, as Node and the prebuilt addons do.
int __xstat(int, const char* path, struct stat* found) noexcept { return stat(path, found); }
int __fxstat(int, int fd, struct stat* found) noexcept { return fstat(fd, found); }
[[gnu::alias("__xstat")]] int __xstat64(int, const char*, struct stat*) noexcept;

int stat64(const char* path, struct stat64* found) noexcept {
  return stat(path, reinterpret_cast<struct stat*>(found));
}

int fstat64(int fd, struct stat64* found) noexcept {
  return fstat(fd, reinterpret_cast<struct stat*>(found));
}
}
