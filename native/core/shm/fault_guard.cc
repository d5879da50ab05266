#include "core/shm/fault_guard.h"

#include <signal.h>
#include <sys/mman.h>

#include <cerrno>
#include <mutex>

namespace vmclock {
namespace {

// The atomics here are sequentially consistent: nothing in this file is hot.
std::atomic<FaultGuard*> guards{nullptr};
std::mutex install_mutex;
bool installed = false;
struct sigaction previous;

bool HasHandler(const struct sigaction& action) {
  return action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

void PassOn(int number, siginfo_t* info, void* context, bool is_fault) {
  if (HasHandler(previous)) {
    const struct sigaction action = previous;
    if (action.sa_flags & SA_RESETHAND) previous.sa_handler = SIG_DFL;
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, nullptr);
    if (action.sa_flags & SA_SIGINFO) return action.sa_sigaction(number, info, context);
    return action.sa_handler(number);
  }
  // The kernel lets a process ignore a SIGBUS that was sent to it, but not a fault.
  if (previous.sa_handler == SIG_IGN && !is_fault) return;
  signal(number, SIG_DFL);
  raise(number);
}

void OnSigbus(int number, siginfo_t* info, void* context) {
  const int saved_errno = errno;
  const bool is_fault = info->si_code > 0;
  if (!is_fault || !FaultGuard::Absorb(reinterpret_cast<uintptr_t>(info->si_addr))) {
    PassOn(number, info, context, is_fault);
  }
  errno = saved_errno;
}

void InstallHandler() {
  const std::lock_guard<std::mutex> lock(install_mutex);
  struct sigaction current;
  sigaction(SIGBUS, nullptr, &current);
  // A handler installed after ours may chain to it, so going on top again could make a loop. Go
  // again only when someone has reset the signal, as removing a process.on() listener does.
  if (installed && HasHandler(current)) return;

  previous = current;
  struct sigaction ours = {};
  ours.sa_sigaction = OnSigbus;
  ours.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigemptyset(&ours.sa_mask);
  sigaction(SIGBUS, &ours, nullptr);
  installed = true;
}

}  // namespace

FaultGuard* FaultGuard::Claim() {
  for (FaultGuard* guard = guards.load(); guard != nullptr; guard = guard->next_) {
    if (!guard->claimed_.load() && !guard->claimed_.exchange(true)) return guard;
  }
  auto* guard = new FaultGuard;
  guard->next_ = guards.load();
  while (!guards.compare_exchange_weak(guard->next_, guard)) {
  }
  return guard;
}

FaultGuard* FaultGuard::Acquire(void* begin, size_t length_bytes) {
  InstallHandler();
  FaultGuard* guard = Claim();
  guard->Clear();
  guard->length_bytes_.store(length_bytes);
  guard->begin_.store(reinterpret_cast<uintptr_t>(begin));
  return guard;
}

void FaultGuard::Release() {
  begin_.store(0);
  claimed_.store(false);
}

bool FaultGuard::Absorb(uintptr_t address) {
  for (FaultGuard* guard = guards.load(); guard != nullptr; guard = guard->next_) {
    const uintptr_t begin = guard->begin_.load();
    const size_t length_bytes = guard->length_bytes_.load();
    if (begin == 0 || address - begin >= length_bytes) continue;
    // Another thread may have recycled the guard between the two loads.
    if (guard->begin_.load() != begin) continue;

    guard->faulted_.store(true);
    return mmap(reinterpret_cast<void*>(begin), length_bytes, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
  }
  return false;
}

}  // namespace vmclock
