// How the clocks that a source measures against are doing.
#pragma once

#include <napi.h>

#include "core/sources/measured_source.h"

namespace vmclock {

// A `ReferenceReport` (lib/addon/clock.ts) for each.
Napi::Value ReferenceReportsOf(Napi::Env env, const MeasuredSource& source);

}  // namespace vmclock
