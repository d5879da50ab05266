#include "binding/ntp.h"

#include <vector>

#include "binding/support.h"
#include "core/measure/ntp/server.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object recipe, const MigrationGuard* guard) {
  std::vector<ntp::ServerName> names;
  for (const Napi::Object& server : Objects(recipe, "servers")) {
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port"))});
  }
  ntp::Options options;
  if (const int64_t quorum = Integer(recipe, "quorum")) options.quorum = quorum;
  options.trust_own_clock = Integer(recipe, "trustOwnClock") != 0;
  options.local = Integer(recipe, "local") != 0;
  const measure::Settings settings{Integer(recipe, "pollNs"), Integer(recipe, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, ntp::PlanOf(names, options), settings);
}

}  // namespace vmclock
