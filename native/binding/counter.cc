#include "core/time/counter.h"

#include "binding/exports.h"
#include "binding/hot_call.h"
#include "core/os_clock.h"

namespace vmclock {
namespace {

napi_value StoreCounter(napi_env env, napi_callback_info info) {
  Scratch* scratch = HotStateOf(env, info)->scratch;
  scratch->counter = ReadCounter();
  return nullptr;
}

// The system clock between two counter readings, for calibrating a fake device. Of a few tries the
// tightest wins, since any one of them can be interrupted.
Napi::Value SampleSystemClock(const Napi::CallbackInfo& info) {
  constexpr int kTries = 8;
  uint64_t before = 0, width_ticks = UINT64_MAX;
  int64_t realtime_ns = 0, monotonic_ns = 0;
  for (int i = 0; i < kTries; i++) {
    const uint64_t start = ReadCounter();
    const int64_t real_ns = OsClockNs(CLOCK_REALTIME);
    const int64_t mono_ns = OsClockNs(CLOCK_MONOTONIC);
    const uint64_t ticks = ReadCounter() - start;
    if (ticks >= width_ticks) continue;
    before = start;
    width_ticks = ticks;
    realtime_ns = real_ns;
    monotonic_ns = mono_ns;
  }

  const Napi::Env env = info.Env();
  Napi::Object sample = Napi::Object::New(env);
  sample.Set("counter", Napi::BigInt::New(env, before));
  sample.Set("widthTicks", Napi::BigInt::New(env, width_ticks));
  sample.Set("realtimeNs", Napi::BigInt::New(env, realtime_ns));
  sample.Set("monotonicNs", Napi::BigInt::New(env, monotonic_ns));
  return sample;
}

}  // namespace

void ExportCounter(Napi::Object exports) {
  const Napi::Env env = exports.Env();
  ExportRawFunction(exports, "readCounter", StoreCounter);
  exports.Set("sampleSystemClock", Napi::Function::New<SampleSystemClock>(env));
}

}  // namespace vmclock
