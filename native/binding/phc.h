// What only the `phc` source takes.
#pragma once

#include <napi.h>

#include <memory>

#include "core/sources/measured_source.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakePhcSource(Napi::Object given, const MigrationGuard* guard);

}  // namespace vmclock
