#include "core/time/counter.h"

#include <array>

#include "binding/exports.h"
#include "binding/hot_call.h"
#include "core/os_clock.h"
#include "core/time/tightest.h"

namespace vmclock {
namespace {

void StoreCounter(HotState* state) { state->scratch->counter = ReadCounter(); }

// The system clock between two counter readings, for calibrating a fake device.
Napi::Value SampleSystemClock(const Napi::CallbackInfo& info) {
  const auto clocks = TightestOf(8, [] {
    return std::array{OsClockNs(CLOCK_REALTIME), OsClockNs(CLOCK_MONOTONIC)};
  });
  const auto [realtime_ns, monotonic_ns] = clocks.value;

  const Napi::Env env = info.Env();
  Napi::Object sample = Napi::Object::New(env);
  sample.Set("counter", Napi::BigInt::New(env, clocks.before));
  sample.Set("widthTicks", Napi::BigInt::New(env, clocks.width_ticks()));
  sample.Set("realtimeNs", Napi::BigInt::New(env, realtime_ns));
  sample.Set("monotonicNs", Napi::BigInt::New(env, monotonic_ns));
  return sample;
}

}  // namespace

void ExportCounter(Napi::Object exports) {
  const Napi::Env env = exports.Env();
  ExportHotCall<StoreCounter>(exports, "readCounter");
  exports.Set("sampleSystemClock", Napi::Function::New<SampleSystemClock>(env));
}

}  // namespace vmclock
