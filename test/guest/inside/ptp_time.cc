// Prints the kernel's own reading of the VMClock page, in nanoseconds.
#include <fcntl.h>

#include <cstdio>
#include <ctime>

int main() {
  const int fd = open("/dev/ptp0", O_RDONLY);
  // How Linux makes a clock's id of its descriptor.
  const auto clock = static_cast<clockid_t>(~static_cast<unsigned>(fd) << 3 | 3);
  timespec time;
  if (fd < 0 || clock_gettime(clock, &time) != 0) {
    std::perror("/dev/ptp0");
    return 1;
  }
  std::printf("%ld%09ld\n", time.tv_sec, time.tv_nsec);
}
