// What only the `ntp` source takes.
#pragma once

#include <napi.h>

#include <memory>

#include "core/sources/measured_source.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object config, const MigrationGuard* guard);

}  // namespace vmclock
