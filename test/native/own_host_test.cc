// Telling a server on this host by its address. Nothing is sent.
#include "core/measure/own_host.h"

#include <arpa/inet.h>
#include <doctest/doctest.h>
#include <ifaddrs.h>

namespace vmclock::measure {

TEST_CASE("a server is on this host if its address is loopback or an interface's") {
  OwnHostCheck check;
  const auto holds_for = [&](const std::vector<std::string>& addresses) {
    std::vector<ReferenceReport> reports(addresses.size());
    for (size_t i = 0; i < reports.size(); i++) reports[i].own.address = addresses[i];
    return check.HoldsForAny(reports);
  };
  CHECK(!holds_for({""}));
  CHECK(holds_for({"127.0.1.1"}));
  CHECK(holds_for({"127.0.1.1"}));
  CHECK(!holds_for({"203.0.113.77", "2001:db8::77"}));
  CHECK(holds_for({"203.0.113.77", "::1"}));

  ifaddrs* list = nullptr;
  REQUIRE(getifaddrs(&list) == 0);
  for (const ifaddrs* each = list; each != nullptr; each = each->ifa_next) {
    if (each->ifa_addr && each->ifa_addr->sa_family == AF_INET)
      CHECK(holds_for({inet_ntoa(reinterpret_cast<sockaddr_in*>(each->ifa_addr)->sin_addr)}));
  }
  freeifaddrs(list);
}

}  // namespace vmclock::measure
