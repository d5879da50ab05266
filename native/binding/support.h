// What the bindings share. TypeScript checks every argument before it gets here.
#pragma once

#include <napi.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/error.h"
#include "core/shm/backoff.h"

namespace vmclock {

// Undefined for success, else a `NativeError` (lib/addon/file-errors.ts).
Napi::Value ToValue(Napi::Env env, const Error& error);

Napi::Value ToValue(Napi::Env env, std::string_view code);

// The only safe ways to read an object's field. On a worker that is being terminated they give an
// empty string, zero and an empty list. Integer also reads a boolean.
std::string Text(Napi::Object object, const char* key);
int64_t Integer(Napi::Object object, const char* key);
std::vector<Napi::Object> Objects(Napi::Object object, const char* key);

// Patience that also runs out when the thread is being terminated.
Patience PatienceFor(Napi::Env env, double timeout_ms = Patience{}.timeout_ns / kNsPerMs);

}  // namespace vmclock
