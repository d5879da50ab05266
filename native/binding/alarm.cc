// A timer finer than the event loop's own, which count whole milliseconds.
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>

#include "binding/exports.h"
#include "binding/loop_watch.h"
#include "core/os_clock.h"

namespace vmclock {
namespace {

bool DrainTimer(int fd) {
  uint64_t expirations;
  // Setting the timer again may have drained it already.
  return read(fd, &expirations, sizeof expirations) > 0 || errno == EAGAIN;
}

class Alarm : public Napi::ObjectWrap<Alarm> {
 public:
  using ObjectWrap::ObjectWrap;

  Napi::Value Start(const Napi::CallbackInfo& info) {
    const int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    const bool started =
        watch_.Start(fd, DrainTimer, info[0].As<Napi::Function>(), LoopWatch::Process::kKeptAlive);
    return Napi::Boolean::New(info.Env(), started);
  }

  Napi::Value Set(const Napi::CallbackInfo& info) {
    // Zero would turn the timer off.
    const int64_t delay_ns = std::max<int64_t>(info[0].As<Napi::Number>().Int64Value(), 1);
    const itimerspec when{{0, 0}, {delay_ns / kNsPerSec, delay_ns % kNsPerSec}};
    return Napi::Boolean::New(info.Env(), timerfd_settime(watch_.fd(), 0, &when, nullptr) == 0);
  }

  void Stop(const Napi::CallbackInfo&) { watch_.Stop(); }

 private:
  LoopWatch watch_;
};

}  // namespace

void ExportAlarm(Napi::Object exports) {
  const auto members = {Alarm::InstanceMethod<&Alarm::Start>("start"),
                        Alarm::InstanceMethod<&Alarm::Set>("set"),
                        Alarm::InstanceMethod<&Alarm::Stop>("stop")};
  exports.Set("Alarm", Alarm::DefineClass(exports.Env(), "Alarm", members));
}

}  // namespace vmclock
