#include "binding/ntp.h"

#include <vector>

#include "binding/exports.h"
#include "binding/support.h"
#include "core/measure/ntp/server.h"

namespace vmclock {
namespace {

Napi::Value CanUseNts(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), nts::OpenSsl::IsAvailable());
}

std::shared_ptr<const nts::Issuers> IssuersOf(Napi::Object config) {
  auto issuers = std::make_shared<nts::Issuers>();
  for (const Napi::Object& issuer : Objects(config, "issuers"))
    issuers->certificates.push_back(Text(issuer, "pem"));
  issuers->openssl_defaults = Integer(config, "trustOpensslStore") != 0;
  return issuers;
}

}  // namespace

void ExportNts(Napi::Object exports) {
  exports.Set("canUseNts", Napi::Function::New<CanUseNts>(exports.Env()));
}

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object config, const MigrationGuard* guard) {
  std::vector<ntp::ServerName> names;
  for (const Napi::Object& server : Objects(config, "servers")) {
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port")),
                     Integer(server, "pool") != 0,
                     static_cast<uint16_t>(Integer(server, "ntsPort"))});
  }
  ntp::Options options;
  if (const int64_t quorum = Integer(config, "quorum")) options.quorum = quorum;
  options.trust_own_clock = Integer(config, "trustOwnClock") != 0;
  options.local = Integer(config, "local") != 0;
  options.issuers = IssuersOf(config);
  const measure::Settings settings{Integer(config, "pollNs"), Integer(config, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, ntp::PlanOf(names, options), settings);
}

}  // namespace vmclock
