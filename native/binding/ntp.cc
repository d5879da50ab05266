#include "binding/ntp.h"

#include <vector>

#include "binding/support.h"
#include "core/measure/ntp/server.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object config, const MigrationGuard* guard) {
  std::vector<ntp::ServerName> names;
  for (const Napi::Object& server : Objects(config, "servers")) {
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port")),
                     Integer(server, "pool") != 0});
  }
  ntp::Options options;
  if (const int64_t quorum = Integer(config, "quorum")) options.quorum = quorum;
  options.trust_own_clock = Integer(config, "trustOwnClock") != 0;
  options.local = Integer(config, "local") != 0;
  const measure::Settings settings{Integer(config, "pollNs"), Integer(config, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, ntp::PlanOf(names, options), settings);
}

}  // namespace vmclock
