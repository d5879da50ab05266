#include "core/measure/nts/openssl.h"

#include <dlfcn.h>

#include <condition_variable>
#include <mutex>

namespace vmclock::nts {
namespace {

OpenSsl::Functions functions;

// The threads that are using OpenSSL.
class Users {
 public:
  void Enter() {
    std::unique_lock<std::mutex> lock(mutex_);
    changed_.wait(lock, [&] { return !exiting_; });
    count_++;
  }

  void Leave() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (--count_ == 0) changed_.notify_all();
  }

  void ShutOut() {
    std::unique_lock<std::mutex> lock(mutex_);
    exiting_ = true;
    changed_.wait(lock, [&] { return count_ == 0; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  int count_ = 0;
  bool exiting_ = false;
};

// Never destroyed, since threads wait on it while the process exits.
Users& TheUsers() {
  static auto* users = new Users;
  return *users;
}

struct ShutOutAtExit {
  ~ShutOutAtExit() { TheUsers().ShutOut(); }
};

// How many objects this thread has. Only the outermost enters, or an exit that began between two
// would wait for ever.
thread_local int depth = 0;

template <typename Function>
bool Find(const char* name, Function** function) {
  *function = reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
  return *function != nullptr;
}

bool Load() {
#define VMCLOCK_FIND(name, ...) \
  if (!Find(#name, &functions.name)) return false;
  VMCLOCK_OPENSSL_FUNCTIONS(VMCLOCK_FIND)
#undef VMCLOCK_FIND
  if (functions.OPENSSL_init_ssl(0, nullptr) != 1) return false;
  // OpenSSL has registered its exit handler by now. The one that is registered last runs first.
  static const ShutOutAtExit handler;
  return true;
}

}  // namespace

bool OpenSsl::IsAvailable() {
  static const bool available = Load();
  return available;
}

OpenSsl::OpenSsl() {
  if (depth++ == 0) TheUsers().Enter();
}

OpenSsl::~OpenSsl() {
  if (--depth > 0) return;
  // OpenSSL would otherwise free this thread's state when the thread ends, which may be during the
  // exit. That state includes the queue of errors.
  functions.OPENSSL_thread_stop();
  TheUsers().Leave();
}

const OpenSsl::Functions* OpenSsl::operator->() const { return &functions; }

}  // namespace vmclock::nts
