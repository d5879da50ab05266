// The VMClock device's notifications, through the event loop.
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "binding/exports.h"
#include "binding/loop_watch.h"
#include "core/page/vmclock_abi.h"

namespace vmclock {
namespace {

bool DrainDevice(int fd) {
  // libuv reports a hang-up as readable. The driver hangs up for ever if it has no notifications.
  pollfd state{fd, POLLIN, 0};
  if (poll(&state, 1, 0) > 0 && (state.revents & (POLLHUP | POLLERR | POLLNVAL)) != 0) return false;
  // The device stays readable until it is read at offset 0.
  Page page;
  return pread(fd, &page, sizeof page, 0) > 0;
}

class DeviceWatch : public Napi::ObjectWrap<DeviceWatch> {
 public:
  using ObjectWrap::ObjectWrap;

  Napi::Value Start(const Napi::CallbackInfo& info) {
    // A descriptor of its own, so that the clock and the watch can close in either order.
    const int fd = fcntl(info[0].As<Napi::Number>().Int32Value(), F_DUPFD_CLOEXEC, 0);
    const bool started =
        watch_.Start(fd, DrainDevice, info[1].As<Napi::Function>(), LoopWatch::Process::kMayExit);
    return Napi::Boolean::New(info.Env(), started);
  }

  void Stop(const Napi::CallbackInfo&) { watch_.Stop(); }

 private:
  LoopWatch watch_;
};

}  // namespace

void ExportDeviceWatch(Napi::Object exports) {
  const auto members = {DeviceWatch::InstanceMethod<&DeviceWatch::Start>("start"),
                        DeviceWatch::InstanceMethod<&DeviceWatch::Stop>("stop")};
  exports.Set("DeviceWatch", DeviceWatch::DefineClass(exports.Env(), "DeviceWatch", members));
}

}  // namespace vmclock
