#include "binding/phc.h"

#include "binding/support.h"
#include "core/measure/phc/hardware_clock.h"

namespace vmclock {

std::unique_ptr<MeasuredSource> MakePhcSource(Napi::Object given, const MigrationGuard* guard) {
  phc::Config config;
  config.identity = {Text(given, "path"), Text(given, "namePrefix"), Text(given, "parent"),
                     Integer(given, "hasErrorFile") != 0, Integer(given, "searches") != 0};
  config.page_path = Text(given, "pagePath");
  config.added_error_ns = Integer(given, "addedErrorNs");
  config.offset = {Integer(given, "offsetSec"), Integer(given, "offsetIsStated") != 0,
                   Integer(given, "offsetIsUnusual") != 0};
  config.leap_path = Text(given, "leapPath");
  config.leap_path_is_named = Integer(given, "leapPathIsNamed") != 0;
  config.shortest_poll_ns = Integer(given, "shortestPollNs");
  config.runs_through_pause = Integer(given, "runsThroughPause") != 0;
  const measure::Settings settings{Integer(given, "pollNs"), Integer(given, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, phc::PlanOf(config), settings);
}

}  // namespace vmclock
