// Preloaded into a process, this makes /dev/vmclock0 appear and holds its user to the rules of
// Linux's ptp_vmclock driver. Nothing is created under /dev.
//
//   DEVICE_PAGE        the file behind the device. Without it the device is missing; once the file
//                      is deleted, reads fail with ENODEV
//   DEVICE_POLL        "none" (epoll gives EPERM), "hangup", "error", or a FIFO whose bytes are
//                      notifications
//   DEVICE_DENIED      if set, opening gives EACCES, or EPERM if it is "policy"
//   CLOCKBOUND_FOLDER  stands in for /var/run/clockbound
//   HOST_FILES         stands in for / where a host names its vendor and its time servers. Without
//                      it those files are missing, so that no test depends on this machine's
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdarg>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>

#define REAL(name) reinterpret_cast<decltype(&::name)>(dlsym(RTLD_NEXT, #name))

namespace {

constexpr off_t kSeqCountOffset = 12;

// What stands behind the latest descriptors that the device was opened as.
std::array<struct stat, 64> handles;
std::atomic<size_t> times_opened;

int Fail(int code) {
  errno = code;
  return -1;
}

bool IsDevicePath(const char* path) { return std::strcmp(path, "/dev/vmclock0") == 0; }

bool IsDevice(int fd) {
  struct stat found;
  const auto is_found = [&](const struct stat& handle) {
    return found.st_ino == handle.st_ino && found.st_dev == handle.st_dev;
  };
  return times_opened > 0 && REAL(fstat)(fd, &found) == 0 &&
         std::any_of(handles.begin(), handles.end(), is_found);
}

std::string Redirect(const char* path) {
  for (const char* start :
       {"/sys/class/dmi/", "/etc/chrony", "/etc/ntp", "/etc/systemd/timesyncd"}) {
    if (std::strncmp(path, start, std::strlen(start)) != 0) continue;
    const char* root = std::getenv("HOST_FILES");
    return root ? std::string(root) + path : "";
  }
  const std::string prefix = "/var/run/clockbound";
  const char* folder = std::getenv("CLOCKBOUND_FOLDER");
  if (folder == nullptr || std::strncmp(path, prefix.c_str(), prefix.size()) != 0) return path;
  return std::string(folder) + (path + prefix.size());
}

int Describe(struct stat* found) {
  *found = {};
  found->st_mode = S_IFCHR | 0644;
  return 0;
}

int OpenHandle(const std::string& poll, int flags) {
  if (poll == "none") return memfd_create("device", (flags & O_CLOEXEC) ? MFD_CLOEXEC : 0);
  if (poll != "hangup" && poll != "error") return REAL(open)(poll.c_str(), flags | O_NONBLOCK);
  // A pipe without its writer polls as POLLHUP for ever, and one without its reader as POLLERR.
  int ends[2];
  if (pipe2(ends, (flags & O_CLOEXEC) | O_NONBLOCK) != 0) return -1;
  close(ends[poll == "hangup"]);
  return ends[poll != "hangup"];
}

int Open(const char* path, int flags, mode_t mode) {
  if (!IsDevicePath(path)) return REAL(open)(Redirect(path).c_str(), flags, mode);
  if (std::getenv("DEVICE_PAGE") == nullptr) return Fail(ENOENT);
  const char* denied = std::getenv("DEVICE_DENIED");
  if (denied && std::strcmp(denied, "policy") == 0) return Fail(EPERM);
  if (denied || (flags & O_ACCMODE) != O_RDONLY) return Fail(EACCES);
  const char* poll = std::getenv("DEVICE_POLL");
  const int fd = OpenHandle(poll ? poll : "none", flags);
  if (fd >= 0) REAL(fstat)(fd, &handles[times_opened++ % handles.size()]);
  return fd;
}

int OpenPage() { return REAL(open)(std::getenv("DEVICE_PAGE"), O_RDONLY | O_CLOEXEC); }

}  // namespace

extern "C" {

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return Open(path, flags, mode);
}

int stat(const char* path, struct stat* found) noexcept {
  if (!IsDevicePath(path)) return REAL(stat)(Redirect(path).c_str(), found);
  return std::getenv("DEVICE_PAGE") ? Describe(found) : Fail(ENOENT);
}

int fstat(int fd, struct stat* found) noexcept {
  return IsDevice(fd) ? Describe(found) : REAL(fstat)(fd, found);
}

void* mmap(void* at, size_t length, int protection, int flags, int fd, off_t offset) noexcept {
  if (fd < 0 || !IsDevice(fd)) return REAL(mmap)(at, length, protection, flags, fd, offset);
  const bool one_page = length == static_cast<size_t>(sysconf(_SC_PAGESIZE)) && offset == 0;
  if (protection != PROT_READ || !one_page) {
    errno = protection != PROT_READ ? EROFS : EINVAL;
    return MAP_FAILED;
  }
  const int page = OpenPage();
  void* mapped = REAL(mmap)(at, length, protection, flags, page, 0);
  close(page);
  return mapped;
}

ssize_t pread(int fd, void* to, size_t length, off_t offset) {
  if (!IsDevice(fd)) return REAL(pread)(fd, to, length, offset);
  const int page = OpenPage();
  if (page < 0) return Fail(ENODEV);
  // During an update the driver gives up, and the notification stays.
  uint32_t count = 0;
  if (REAL(pread)(page, &count, sizeof count, kSeqCountOffset) > 0 && count % 2 == 1) {
    close(page);
    return Fail(ETIMEDOUT);
  }
  char notification;
  while (offset == 0 && read(fd, &notification, 1) > 0) {
  }
  const ssize_t copied = REAL(pread)(page, to, length, offset);
  close(page);
  return copied;
}

// On 64-bit Linux these are the same functions under other names.
[[gnu::alias("open")]] int open64(const char*, int, ...);
[[gnu::alias("mmap")]] void* mmap64(void*, size_t, int, int, int, off64_t) noexcept;
[[gnu::alias("pread")]] ssize_t pread64(int, void*, size_t, off64_t);

// What the prebuilt addons call, as programs for glibc 2.28 do.
int __xstat(int, const char* path, struct stat* found) noexcept { return stat(path, found); }
int __fxstat(int, int fd, struct stat* found) noexcept { return fstat(fd, found); }

int stat64(const char* path, struct stat64* found) noexcept {
  return stat(path, reinterpret_cast<struct stat*>(found));
}

int fstat64(int fd, struct stat64* found) noexcept {
  return fstat(fd, reinterpret_cast<struct stat*>(found));
}
}
