#include "binding/phc.h"

#include "binding/support.h"
#include "core/measure/phc/hardware_clock.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakePhcSource(Napi::Object recipe, const MigrationGuard* guard) {
  phc::Config config;
  config.identity = {Text(recipe, "path"), Text(recipe, "namePrefix"), Text(recipe, "parent"),
                     Integer(recipe, "hasErrorFile") != 0};
  config.page_path = Text(recipe, "pagePath");
  config.added_error_ns = Integer(recipe, "addedErrorNs");
  config.offset = {Integer(recipe, "offsetSec"), Integer(recipe, "offsetIsStated") != 0,
                   Integer(recipe, "offsetIsUnusual") != 0};
  config.shortest_poll_ns = Integer(recipe, "shortestPollNs");
  const measure::Settings settings{Integer(recipe, "pollNs"), Integer(recipe, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, phc::PlanOf(config), settings);
}

}  // namespace vmclock
