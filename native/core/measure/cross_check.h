// Holds a bound that came from elsewhere against what the references have said. Pure.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/measure/poller.h"
#include "core/time/timeline.h"

namespace vmclock::measure {

inline bool Contradicts(const Exchange& exchange, const Timeline& timeline) {
  return timeline.At(exchange.received).latest_ns < exchange.last_ns - exchange.error_ns ||
         timeline.At(exchange.sent).earliest_ns > exchange.first_ns + exchange.error_ns;
}

// Exchanges that are too few to give a bound can still take one away. A reference that is yet to
// answer counts for the timeline until it has failed, so that one wrong server cannot do so merely
// by being the quickest. A silent one counts only if nothing has been heard since (rule 3).
inline bool Contradict(const std::vector<ReferenceReport>& reports, const Timeline& timeline) {
  int64_t newest_ns = INT64_MIN;
  for (const ReferenceReport& report : reports) {
    if (report.latest) newest_ns = std::max(newest_ns, report.latest_at_ns);
  }
  size_t against = 0, in_favour = 0;
  for (const ReferenceReport& report : reports) {
    if (!report.answering && report.latest_at_ns != newest_ns) continue;
    if (report.latest && Contradicts(*report.latest, timeline)) {
      against++;
    } else if (report.latest || report.own.error == SelfReport{}.error) {
      in_favour++;
    }
  }
  return against > 0 && against >= in_favour;
}

}  // namespace vmclock::measure
