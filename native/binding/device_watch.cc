// The VMClock device's notifications, through the event loop.
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>

#include "binding/exports.h"
#include "binding/loop_watch.h"
#include "core/page/vmclock_abi.h"

namespace vmclock {
namespace {

// The driver hangs up for ever if the hypervisor has no notifications. A driver too old to be
// polled is always ready for everything, even for writing.
bool Notifies(int fd) {
  pollfd state{fd, POLLOUT, 0};
  return poll(&state, 1, 0) <= 0;
}

LoopWatch::Drained DrainDevice(int fd) {
  if (!Notifies(fd)) return LoopWatch::Drained::kNever;
  // The device stays readable until it is read at offset 0, which times out during a stalled
  // update.
  Page page;
  if (pread(fd, &page, sizeof page, 0) > 0) return LoopWatch::Drained::kYes;
  return errno == ENODEV ? LoopWatch::Drained::kNever : LoopWatch::Drained::kNotYet;
}

class DeviceWatch : public Napi::ObjectWrap<DeviceWatch> {
 public:
  using ObjectWrap::ObjectWrap;

  Napi::Value Start(const Napi::CallbackInfo& info) {
    const int device = info[0].As<Napi::Number>();
    // A descriptor of its own, so that the clock and the watch can close in either order.
    const bool started =
        Notifies(device) && watch_.Start(fcntl(device, F_DUPFD_CLOEXEC, 0), DrainDevice, Value(),
                                         info[1].As<Napi::Function>());
    return Napi::Boolean::New(info.Env(), started);
  }

  Napi::Value HasRef(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), watch_.keeps_process_alive());
  }

  void Stop(const Napi::CallbackInfo&) { watch_.Stop(); }

 private:
  LoopWatch watch_;
};

}  // namespace

void ExportDeviceWatch(Napi::Object exports) {
  const auto members = {DeviceWatch::InstanceMethod<&DeviceWatch::Start>("start"),
                        DeviceWatch::InstanceMethod<&DeviceWatch::HasRef>("hasRef"),
                        DeviceWatch::InstanceMethod<&DeviceWatch::Stop>("stop")};
  exports.Set("DeviceWatch", DeviceWatch::DefineClass(exports.Env(), "DeviceWatch", members));
}

}  // namespace vmclock
