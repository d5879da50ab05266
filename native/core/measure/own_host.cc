#include "core/measure/own_host.h"

#include <ifaddrs.h>

#include <algorithm>
#include <cstring>

#include "core/measure/ntp/address.h"

namespace vmclock::measure {
namespace {

// Empty in a sandbox that forbids netlink.
std::vector<std::string> InterfaceAddresses() {
  std::vector<std::string> texts;
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return texts;
  for (const ifaddrs* each = list; each != nullptr; each = each->ifa_next) {
    const int family = each->ifa_addr ? each->ifa_addr->sa_family : AF_UNSPEC;
    if (family != AF_INET && family != AF_INET6) continue;
    ntp::Address address;
    std::memcpy(&address.v6, each->ifa_addr,
                family == AF_INET6 ? sizeof address.v6 : sizeof address.v4);
    texts.push_back(address.Text());
  }
  freeifaddrs(list);
  return texts;
}

}  // namespace

bool OwnHostCheck::HoldsForAny(const std::vector<ReferenceReport>& reports) {
  const auto is_same = [](const ReferenceReport& report, const std::string& address) {
    return report.own.address == address;
  };
  if (std::equal(reports.begin(), reports.end(), addresses_.begin(), addresses_.end(), is_same))
    return holds_;

  addresses_.clear();
  for (const ReferenceReport& report : reports) addresses_.push_back(report.own.address);
  holds_ = std::any_of(addresses_.begin(), addresses_.end(), [](const std::string& address) {
    if (address.empty()) return false;
    if (address.rfind("127.", 0) == 0 || address == "::1") return true;
    const std::vector<std::string> own = InterfaceAddresses();
    return std::count(own.begin(), own.end(), address) > 0;
  });
  return holds_;
}

}  // namespace vmclock::measure
