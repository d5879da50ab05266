#include "core/thread.h"

#include <pthread.h>
#include <signal.h>

#include <memory>

namespace vmclock {
namespace {

// musl's default is too small for its own name lookups to be comfortable in.
constexpr size_t kStackBytes = 512 * 1024;

struct Job {
  const char* name;
  std::function<void()> work;
};

void* Run(void* data) {
  const std::unique_ptr<Job> job(static_cast<Job*>(data));
  pthread_setname_np(pthread_self(), job->name);
  job->work();
  return nullptr;
}

}  // namespace

Error StartThread(const char* name, std::function<void()> work) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, kStackBytes);

  // The process's signals are for the runtime's threads, but a fault must reach its handler.
  sigset_t blocked, before;
  sigfillset(&blocked);
  for (const int fault : {SIGBUS, SIGSEGV, SIGSYS}) sigdelset(&blocked, fault);
  pthread_sigmask(SIG_SETMASK, &blocked, &before);

  auto* job = new Job{name, std::move(work)};
  pthread_t thread;
  const int code = pthread_create(&thread, &attributes, Run, job);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  pthread_attr_destroy(&attributes);
  if (code == 0) return {};
  delete job;
  return SyscallError("pthread_create", code);
}

}  // namespace vmclock
