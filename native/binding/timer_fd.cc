// A timer finer than the event loop's own, and out of reach of a test's fake ones.
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>

#include "binding/exports.h"
#include "binding/hot_call.h"
#include "binding/loop_watch.h"
#include "core/os_clock.h"

namespace vmclock {
namespace {

LoopWatch::Drained DrainTimer(int fd) {
  uint64_t expirations;
  // Setting the timer again may have drained it already.
  const bool drained = read(fd, &expirations, sizeof expirations) > 0 || errno == EAGAIN;
  return drained ? LoopWatch::Drained::kYes : LoopWatch::Drained::kNotYet;
}

napi_value MonotonicNs(napi_env env, napi_callback_info) {
  return Napi::Number::New(env, static_cast<double>(OsClockNs(CLOCK_MONOTONIC)));
}

// A callback that is made with no async context sees no AsyncLocalStorage, and nor does any timer
// or watch that it starts. JavaScript has no way to leave every store at once.
napi_value CallWithoutContext(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value callback, resource, result = nullptr;
  if (napi_get_cb_info(env, info, &count, &callback, nullptr, nullptr) == napi_ok &&
      napi_create_object(env, &resource) == napi_ok) {
    napi_make_callback(env, /*async_context=*/nullptr, resource, callback, 0, nullptr, &result);
  }
  return result;
}

class TimerFd : public Napi::ObjectWrap<TimerFd> {
 public:
  using ObjectWrap::ObjectWrap;

  Napi::Value Start(const Napi::CallbackInfo& info) {
    const int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    const bool started = watch_.Start(fd, DrainTimer, Value(), info[0].As<Napi::Function>());
    return Napi::Boolean::New(info.Env(), started);
  }

  void Set(const Napi::CallbackInfo& info) {
    // Zero would turn the timer off.
    const int64_t delay_ns = std::max<int64_t>(info[0].As<Napi::Number>().Int64Value(), 1);
    const itimerspec when{{0, 0}, {delay_ns / kNsPerSec, delay_ns % kNsPerSec}};
    timerfd_settime(watch_.fd(), 0, &when, nullptr);
  }

  void KeepProcessAlive(const Napi::CallbackInfo& info) {
    watch_.KeepProcessAlive(info.Env(), info[0].As<Napi::Boolean>());
  }

  Napi::Value HasRef(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), watch_.keeps_process_alive());
  }

  void Stop(const Napi::CallbackInfo&) { watch_.Stop(); }

 private:
  LoopWatch watch_;
};

}  // namespace

void ExportTimerFd(Napi::Object exports) {
  const auto members = {TimerFd::InstanceMethod<&TimerFd::Start>("start"),
                        TimerFd::InstanceMethod<&TimerFd::Set>("set"),
                        TimerFd::InstanceMethod<&TimerFd::KeepProcessAlive>("keepProcessAlive"),
                        TimerFd::InstanceMethod<&TimerFd::HasRef>("hasRef"),
                        TimerFd::InstanceMethod<&TimerFd::Stop>("stop")};
  exports.Set("TimerFd", TimerFd::DefineClass(exports.Env(), "TimerFd", members));
  ExportRawFunction(exports, "monotonicNs", MonotonicNs);
  ExportRawFunction(exports, "callWithoutContext", CallWithoutContext);
}

}  // namespace vmclock
