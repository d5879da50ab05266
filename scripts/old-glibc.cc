// For the prebuilt glibc addons. Before 2.33, glibc left stat() and fstat() for each program to
// link in, as wrappers of the two below. Zig's own wrappers set an errno that nobody else can see.
#include <sys/stat.h>

#if defined(__x86_64__)
constexpr int kStatVersion = 1;
#else
constexpr int kStatVersion = 0;
#endif

extern "C" {

int __xstat(int version, const char* path, struct stat* found) noexcept;
int __fxstat(int version, int fd, struct stat* found) noexcept;

int stat(const char* path, struct stat* found) noexcept {
  return __xstat(kStatVersion, path, found);
}
int fstat(int fd, struct stat* found) noexcept { return __fxstat(kStatVersion, fd, found); }
}
