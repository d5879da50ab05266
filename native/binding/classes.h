// Each function defines one exposed class, in the file of that name. lib/addon.ts has their types.
#pragma once

#include <napi.h>

namespace vmclock {

Napi::Function DefineAlarm(Napi::Env env);
Napi::Function DefineClock(Napi::Env env);
Napi::Function DefineDeviceWatch(Napi::Env env);
Napi::Function DefineReader(Napi::Env env);
Napi::Function DefineWriter(Napi::Env env);

// Adds the functions of counter.cc.
void ExportCounter(Napi::Object exports);

}  // namespace vmclock
