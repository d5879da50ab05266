// Makes the core's sources from what JavaScript asks for.
#pragma once

#include <napi.h>

#include <memory>

#include "core/sources/migration_guard.h"
#include "core/sources/source.h"

namespace vmclock {

// `recipe` is a `SourceRecipe` (lib/addon/clock.ts). Null on a thread that is being terminated.
std::unique_ptr<Source> MakeSource(Napi::Object recipe, MigrationGuard* guard);

// Tests and benchmarks may not adjust the machine's clock, so they say what adjtimex would answer.
void InjectKernelEstimate(const Napi::CallbackInfo& info);

}  // namespace vmclock
