// What only the `ntp` source takes and tells.
#pragma once

#include <napi.h>

#include <memory>

#include "core/sources/measured_source.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object recipe, const MigrationGuard* guard);

// A `NativeServerReport` (lib/addon/clock.ts) for each server.
Napi::Value ServerReportsOf(Napi::Env env, const MeasuredSource& source);

}  // namespace vmclock
