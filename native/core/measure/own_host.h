// Whether a server runs on this host. One that does is paused with the VM, so its replies are as
// far behind as the counter. Its address is only a sign of that, since a port may be forwarded.
#pragma once

#include <string>
#include <vector>

#include "core/measure/poller.h"

namespace vmclock::measure {

class OwnHostCheck {
 public:
  // Whether any of them has a loopback address, or that of one of this host's interfaces. It asks
  // the kernel only when their addresses have changed.
  bool HoldsForAny(const std::vector<ReferenceReport>& reports);

 private:
  std::vector<std::string> addresses_;
  bool holds_ = false;
};

}  // namespace vmclock::measure
