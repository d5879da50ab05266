// The time as this process measures it against NTP servers. It adjusts no clock.
#pragma once

#include <utility>
#include <vector>

#include "core/measure/subscription.h"
#include "core/migration/guard.h"
#include "core/sources/source.h"

namespace vmclock {

class NtpSource final : public Source {
 public:
  NtpSource(const MigrationGuard* guard, std::vector<ntp::ServerName> names,
            const ntp::Settings& settings)
      : guard_(guard), subscription_(std::move(names), settings) {}

  Error Open() override { return subscription_.Join(*guard_); }
  void Close() override { subscription_.Leave(); }
  Claim Ask() override;
  void MeasureAgain() override;
  Tracking Track() const override;

  std::vector<ntp::ServerReport> reports() const { return subscription_.reports(); }

 private:
  const MigrationGuard* const guard_;
  ntp::Subscription subscription_;
  Timeline timeline_;
};

}  // namespace vmclock
