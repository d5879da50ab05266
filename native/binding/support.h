// What the bindings share. TypeScript checks every argument before it gets here.
#pragma once

#include <napi.h>

#include <functional>

#include "binding/scratch.h"
#include "core/backoff.h"
#include "core/error.h"

namespace vmclock {

// Creates this thread's scratch memory, which lives as long as the thread's environment.
Napi::ArrayBuffer CreateScratch(Napi::Env env);
Scratch* ScratchOf(Napi::Env env);

// Undefined for success, else a `NativeError` (lib/errors.ts).
Napi::Value ToValue(Napi::Env env, const Error& error);

// Patience that also runs out when the thread is being terminated.
Patience PatienceFor(Napi::Env env, double timeout_ms = Patience{}.timeout_ns / kNsPerMs);

// Gives `owner` an argument-free function called `name` that runs `Method` on `self`. It is raw
// Node-API because that skips the unwrapping and the CallbackInfo, which double a call's cost.
template <auto Method, typename Self>
void DefineHotCall(Napi::Object owner, const char* name, Self* self) {
  const napi_callback callback = [](napi_env env, napi_callback_info info) -> napi_value {
    void* data;
    napi_get_cb_info(env, info, nullptr, nullptr, nullptr, &data);
    std::invoke(Method, static_cast<Self*>(data));
    return nullptr;
  };
  napi_value function;
  // This fails only on a thread that is being terminated, which will make no more calls.
  if (napi_create_function(owner.Env(), name, NAPI_AUTO_LENGTH, callback, self, &function) !=
      napi_ok) {
    return;
  }
  // The function keeps its owner, and so `self`, alive.
  Napi::Object(owner.Env(), function).Set("owner", owner);
  owner.Set(name, function);
}

}  // namespace vmclock
