// Makes the core's sources for JavaScript, and passes their answers on.
#pragma once

#include <napi.h>

#include <memory>

#include "core/clock.h"

namespace vmclock {

// `config` is a `SourceConfig` (lib/addon/clock.ts). Null on a thread that is being terminated.
std::unique_ptr<Source> MakeSource(Napi::Object config, MigrationGuard* guard);

// An `Answer` (lib/addon/clock.ts), from the latest of `source`.
Napi::Value ToValue(Napi::Env env, const Source& source, const Answer& answer);

}  // namespace vmclock
