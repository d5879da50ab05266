// Preloaded into a process, this makes a real SIGBUS in a mapping that is not the package's when
// the process exits. With FOREIGN_HANDLER set it also handles SIGBUS, by exiting with code 42.
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

namespace {

char* empty_mapping;

void OnSigbus(int, siginfo_t* info, void*) { _exit(info->si_addr == empty_mapping ? 42 : 43); }

[[gnu::constructor]] void Install() {
  if (std::getenv("FOREIGN_HANDLER") == nullptr) return;
  struct sigaction action = {};
  action.sa_sigaction = OnSigbus;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGBUS, &action, nullptr);
}

[[gnu::destructor]] void Fault() {
  const int fd = memfd_create("empty", 0);
  empty_mapping = static_cast<char*>(mmap(nullptr, 4096, PROT_READ, MAP_SHARED, fd, 0));
  _exit(*static_cast<volatile char*>(empty_mapping));
}

}  // namespace
