#include "binding/support.h"

#include <algorithm>

namespace vmclock {
namespace {

// Once a worker is told to terminate, Node-API refuses each call that could run JavaScript.
bool IsTerminating(napi_env env) {
  napi_value undefined, ignored;
  napi_get_undefined(env, &undefined);
  return napi_coerce_to_bool(env, undefined, &ignored) != napi_ok;
}

}  // namespace

Napi::Value ToValue(Napi::Env env, const Error& error) {
  if (!error) return env.Undefined();
  Napi::Object value = Napi::Object::New(env);
  value.Set("fault", static_cast<int>(error.fault));
  value.Set("found", static_cast<double>(error.found));
  if (error.syscall != nullptr) value.Set("syscall", error.syscall);
  return value;
}

std::string Text(Napi::Object object, const char* key) {
  return object.Get(key).As<Napi::String>();
}

int64_t Integer(Napi::Object object, const char* key) {
  return object.Get(key).As<Napi::Number>().Int64Value();
}

Patience PatienceFor(Napi::Env env, double timeout_ms) {
  constexpr double kForeverNs = 9e18;  // what Infinity becomes
  return {static_cast<int64_t>(std::min(timeout_ms * kNsPerMs, kForeverNs)),
          [env] { return IsTerminating(env); }};
}

}  // namespace vmclock
