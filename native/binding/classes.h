// Each function defines one exposed class, in the file of that name. lib/addon.ts has their types.
#pragma once

#include <napi.h>

namespace vmclock {

Napi::Function DefineReader(Napi::Env env);
Napi::Function DefineWriter(Napi::Env env);

}  // namespace vmclock
