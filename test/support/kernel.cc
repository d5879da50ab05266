// Preloaded into a process, this plays a kernel in some state that a test may not put the real one
// in. The machine's clock is never touched.
//
//   KERNEL_ESTIMATE      what adjtimex answers: "maxerror esterror status [offset [errno]]". Or
//                        "kill", for a real seccomp filter that ends the process at that call, as
//                        systemd's does
//   KERNEL_CLOCKS        a file of two 64-bit numbers, read at every call: nanoseconds to add to
//                        the boot clock, as a suspend does, and to the system clock, as a step does
//   KERNEL_CLOCKSOURCES  a file that stands in for the list of usable clock sources
//   KERNEL_BOOT_ID       a file that stands in for the boot id, as some containers have their own
//   KERNEL_MAX_FILES     the limit on open descriptors
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <time.h>

#include <cerrno>
#include <cstdarg>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iterator>

#define REAL(name) reinterpret_cast<decltype(&::name)>(dlsym(RTLD_NEXT, #name))

namespace {

const volatile int64_t* added_ns = nullptr;

void KillAtAdjtimex() {
  sock_filter filter[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_adjtimex, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clock_adjtime, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
  };
  const sock_fprog program{std::size(filter), filter};
  // Keeps the kill from leaving a core file.
  prctl(PR_SET_DUMPABLE, 0);
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) std::abort();
}

[[gnu::constructor]] void SetUp() {
  const char* estimate = std::getenv("KERNEL_ESTIMATE");
  if (estimate != nullptr && std::strcmp(estimate, "kill") == 0) KillAtAdjtimex();
  if (const char* count = std::getenv("KERNEL_MAX_FILES")) {
    const rlimit limit{std::strtoul(count, nullptr, 10), std::strtoul(count, nullptr, 10)};
    setrlimit(RLIMIT_NOFILE, &limit);
  }
  if (const char* path = std::getenv("KERNEL_CLOCKS")) {
    const int fd = REAL(open)(path, O_RDONLY | O_CLOEXEC);
    added_ns = static_cast<int64_t*>(mmap(nullptr, 16, PROT_READ, MAP_SHARED, fd, 0));
  }
}

}  // namespace

extern "C" {

int adjtimex(timex* estimate) noexcept {
  // Asked either way, so that a benchmark pays for the system call.
  static const auto real = REAL(adjtimex);
  const int result = real(estimate);
  const char* text = std::getenv("KERNEL_ESTIMATE");
  timex played = {};
  int error_code = 0;
  if (text == nullptr || std::sscanf(text, "%ld %ld %i %ld %d", &played.maxerror, &played.esterror,
                                     &played.status, &played.offset, &error_code) < 3) {
    return result;
  }
  *estimate = played;
  errno = error_code;
  return error_code == 0 ? TIME_OK : -1;
}

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  static const auto real = REAL(clock_gettime);
  const int result = real(clock, time);
  const bool is_system = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  if (added_ns != nullptr && (is_system || clock == CLOCK_BOOTTIME)) {
    const int64_t ns = time->tv_sec * 1'000'000'000 + time->tv_nsec + added_ns[is_system];
    *time = {ns / 1'000'000'000, ns % 1'000'000'000};
  }
  return result;
}

int open64(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  const char* list = std::getenv("KERNEL_CLOCKSOURCES");
  const bool is_list = list != nullptr && std::strstr(path, "/available_clocksource") != nullptr;
  const char* boot_id = std::getenv("KERNEL_BOOT_ID");
  if (boot_id != nullptr && std::strstr(path, "/random/boot_id") != nullptr) path = boot_id;
  return REAL(open64)(is_list ? list : path, flags, mode);
}
}
