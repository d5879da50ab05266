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

// Undefined if the call is refused. Object::Get would give a value with no environment then, and
// node-addon-api aborts the process at any use of that.
Napi::Value Field(Napi::Object object, const char* key) {
  napi_value value;
  const bool found = napi_get_named_property(object.Env(), object, key, &value) == napi_ok;
  return found ? Napi::Value(object.Env(), value) : object.Env().Undefined();
}

}  // namespace

Napi::Value ToValue(Napi::Env env, const Error& error) {
  if (!error) return env.Undefined();
  Napi::Object value = Napi::Object::New(env);
  value.Set("fault", ToValue(env, CodeOf(error.fault)));
  value.Set("found", static_cast<double>(error.found));
  if (error.syscall != nullptr) value.Set("syscall", error.syscall);
  return value;
}

Napi::Value ToValue(Napi::Env env, std::string_view code) {
  return Napi::String::New(env, code.data(), code.size());
}

std::string Text(Napi::Object object, const char* key) {
  const Napi::Value value = Field(object, key);
  return value.IsString() ? value.As<Napi::String>().Utf8Value() : "";
}

int64_t Integer(Napi::Object object, const char* key) {
  const Napi::Value value = Field(object, key);
  if (value.IsBoolean()) return value.As<Napi::Boolean>().Value();
  return value.IsNumber() ? value.As<Napi::Number>().Int64Value() : 0;
}

std::vector<Napi::Object> Objects(Napi::Object object, const char* key) {
  const Napi::Value array = Field(object, key);
  const uint32_t length = array.IsArray() ? Integer(array.As<Napi::Object>(), "length") : 0;
  std::vector<Napi::Object> objects;
  for (uint32_t i = 0; i < length; i++) {
    objects.push_back(
        Field(array.As<Napi::Object>(), std::to_string(i).c_str()).As<Napi::Object>());
  }
  return objects;
}

Patience PatienceFor(Napi::Env env, double timeout_ms) {
  constexpr double kForeverNs = 9e18;  // what Infinity becomes
  return {static_cast<int64_t>(std::min(timeout_ms * kNsPerMs, kForeverNs)),
          [env] { return IsTerminating(env); }};
}

}  // namespace vmclock
