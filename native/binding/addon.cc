// The addon's entry point. It runs once for each thread that loads the package.
#include "binding/classes.h"
#include "binding/support.h"

namespace vmclock {
namespace {

// The floor under every other call, for the benchmark.
napi_value DoNothing(napi_env, napi_callback_info) { return nullptr; }

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("scratch", CreateScratch(env));
  ExportCounter(exports);
  exports.Set("Alarm", DefineAlarm(env));
  exports.Set("Clock", DefineClock(env));
  exports.Set("DeviceWatch", DefineDeviceWatch(env));
  exports.Set("Reader", DefineReader(env));
  exports.Set("Writer", DefineWriter(env));

  napi_value nothing;
  if (napi_create_function(env, "nothing", NAPI_AUTO_LENGTH, DoNothing, nullptr, &nothing) ==
      napi_ok) {
    exports.Set("nothing", nothing);
  }
  return exports;
}

}  // namespace

NODE_API_MODULE(vmclock, Init)

}  // namespace vmclock
