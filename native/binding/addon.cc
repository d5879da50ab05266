// The addon's entry point. It runs once for each thread that loads the package.
#include <sched.h>

#include "binding/exports.h"
#include "binding/hot_call.h"

namespace vmclock {
namespace {

// The benchmark's baseline for the cost of a Node-API call.
napi_value DoNothing(napi_env, napi_callback_info) { return nullptr; }

napi_value YieldCpu(napi_env, napi_callback_info) {
  sched_yield();
  return nullptr;
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("scratch", CreateHotState(env));
  ExportHotAddresses(exports);
  ExportRawFunction(exports, "nothing", DoNothing);
  ExportRawFunction(exports, "yieldCpu", YieldCpu);
  ExportTimerFd(exports);
  ExportClock(exports);
  ExportClockBoundWriter(exports);
  ExportCounter(exports);
  ExportDeviceWatch(exports);
  ExportEntropy(exports);
  ExportFileLatch(exports);
  ExportLatch(exports);
  ExportNts(exports);
  ExportOpenFile(exports);
  ExportPublisher(exports);
  ExportReader(exports);
  ExportSeqCount(exports);
  ExportSeqLock(exports);
  ExportServiceManager(exports);
  ExportWriter(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(vmclock, Init)

}  // namespace vmclock
