// The addon's entry point. It runs once for each thread that loads the package.
#include "binding/exports.h"
#include "binding/hot_call.h"

namespace vmclock {
namespace {

// The floor under every other call, for the benchmark.
napi_value DoNothing(napi_env, napi_callback_info) { return nullptr; }

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("scratch", CreateHotState(env));
  ExportRawFunction(exports, "nothing", DoNothing);
  ExportAlarm(exports);
  ExportClock(exports);
  ExportCounter(exports);
  ExportDeviceWatch(exports);
  ExportReader(exports);
  ExportWriter(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(vmclock, Init)

}  // namespace vmclock
