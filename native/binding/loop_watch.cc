#include "binding/loop_watch.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <mutex>

#include "core/thread.h"
#include "core/unique_fd.h"

namespace vmclock {

class LoopWatch::Relay {
 public:
  Relay() = default;
  Relay(int fd, Drain drain) : fd_(fd), stop_fd_(eventfd(0, EFD_CLOEXEC)), drain_(drain) {}

  static bool Start(const std::shared_ptr<Relay>& self, Napi::Object owner,
                    Napi::Function callback) {
    return self->fd_ && self->stop_fd_ && Connect(self, owner, callback) &&
           !StartThread("vmclock-watch", [self] { self->Run(); });
  }

  static bool Connect(const std::shared_ptr<Relay>& self, Napi::Object owner,
                      Napi::Function callback) {
    const Napi::Env env = owner.Env();
    auto* held = new std::shared_ptr<Relay>(self);
    if (napi_create_threadsafe_function(env, callback, owner, Napi::String::New(env, "vmclock"),
                                        /*max_queue_size=*/0, /*initial_thread_count=*/1, held,
                                        OnFinalized, self.get(), Deliver,
                                        &self->call_) != napi_ok) {
      delete held;
      return false;
    }
    self->KeepProcessAlive(env, false);
    return true;
  }

  void Stop() {
    const std::lock_guard lock(mutex_);
    if (call_ != nullptr) napi_release_threadsafe_function(call_, napi_tsfn_release);
    Disconnect();
  }

  void KeepProcessAlive(napi_env env, bool keep) {
    const std::lock_guard lock(mutex_);
    if (call_ == nullptr) return;
    (keep ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env, call_);
  }

  // However long the loop is blocked, at most one call waits for it.
  void Post(bool goes_on) {
    const std::lock_guard lock(mutex_);
    goes_on_ = goes_on;
    if (call_ == nullptr || posted_) return;
    const napi_status status = napi_call_threadsafe_function(call_, nullptr, napi_tsfn_nonblocking);
    posted_ = status == napi_ok;
    if (status == napi_closing) Disconnect();
  }

  int fd() const { return fd_.get(); }

 private:
  // A descriptor that could not be drained stays ready, so wait this long before polling it again.
  static constexpr int kRetryMs = 80;

  void Run() {
    pollfd fds[] = {{stop_fd_.get(), POLLIN, 0}, {fd_.get(), POLLIN, 0}};
    for (Drained drained = Drained::kYes; drained != Drained::kNever;) {
      if (drained == Drained::kNotYet) poll(fds, 1, kRetryMs);
      if (poll(fds, 2, -1) < 0) {
        drained = Drained::kNotYet;
        continue;
      }
      if (fds[0].revents != 0) return;
      drained = drain_(fd_.get());
      Post(drained != Drained::kNever);
    }
  }

  static void Deliver(napi_env env, napi_value callback, void* context, void* /*data*/) {
    // With no `env` the runtime is only emptying its queue, perhaps after OnFinalized.
    if (env == nullptr) return;
    auto* self = static_cast<Relay*>(context);
    std::unique_lock lock(self->mutex_);
    self->posted_ = false;
    if (self->call_ == nullptr) return;
    const bool goes_on = self->goes_on_;
    lock.unlock();

    const napi_value argument = Napi::Boolean::New(env, goes_on);
    napi_call_function(env, Napi::Env(env).Undefined(), callback, 1, &argument, nullptr);
    // No JavaScript is on the stack to catch what the callback threw, so report it as uncaught.
    napi_value thrown;
    if (Napi::Env(env).IsExceptionPending() &&
        napi_get_and_clear_last_exception(env, &thrown) == napi_ok) {
      napi_fatal_exception(env, thrown);
    }
  }

  // The runtime calls this after Stop, and also when a worker ends with the watch still running.
  static void OnFinalized(napi_env, void* data, void* /*context*/) {
    const std::unique_ptr<std::shared_ptr<Relay>> held(static_cast<std::shared_ptr<Relay>*>(data));
    const std::lock_guard lock((*held)->mutex_);
    (*held)->Disconnect();
  }

  void Disconnect() {
    call_ = nullptr;
    if (stop_fd_) eventfd_write(stop_fd_.get(), 1);
  }

  const UniqueFd fd_;
  const UniqueFd stop_fd_;
  const Drain drain_ = nullptr;

  std::mutex mutex_;
  napi_threadsafe_function call_ = nullptr;  // null once the runtime may have freed it
  bool posted_ = false;
  bool goes_on_ = true;
};

bool LoopWatch::Start(int fd, Drain drain, Napi::Object owner, Napi::Function callback) {
  Stop();
  relay_ = std::make_shared<Relay>(fd, drain);
  if (!Relay::Start(relay_, owner, callback)) Stop();
  return relay_ != nullptr;
}

std::function<void()> LoopWatch::Start(Napi::Object owner, Napi::Function callback) {
  Stop();
  relay_ = std::make_shared<Relay>();
  // If this fails, posts do nothing.
  Relay::Connect(relay_, owner, callback);
  return [relay = relay_] { relay->Post(/*goes_on=*/true); };
}

void LoopWatch::Stop() {
  if (relay_) relay_->Stop();
  relay_.reset();
  keeps_process_alive_ = false;
}

void LoopWatch::KeepProcessAlive(Napi::Env env, bool keep) {
  if (!relay_ || keep == keeps_process_alive_) return;
  relay_->KeepProcessAlive(env, keep);
  keeps_process_alive_ = keep;
}

int LoopWatch::fd() const { return relay_ ? relay_->fd() : -1; }

}  // namespace vmclock
