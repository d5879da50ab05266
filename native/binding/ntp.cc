#include "binding/ntp.h"

#include <netdb.h>

#include <cstring>
#include <vector>

#include "binding/support.h"

namespace vmclock {
namespace {

Napi::Value ToValue(Napi::Env env, const ntp::ServerReport& report) {
  Napi::Object value = Napi::Object::New(env);
  const auto set_number = [&](const char* key, auto number) {
    value.Set(key, static_cast<double>(number));
  };
  if (report.address) value.Set("address", report.address->Text());
  set_number("trouble", static_cast<int>(report.trouble));
  const bool by_name = report.trouble == ntp::Trouble::kLookupFailed;
  value.Set("cause", by_name ? gai_strerror(report.error_code) : std::strerror(report.error_code));
  value.Set("reachable", report.reachable);
  value.Set("agrees", report.agrees);
  set_number("pollNs", report.poll_ns);
  set_number("contradictions", report.contradictions);
  set_number("ignored", report.ignored);
  set_number("lastIgnored", static_cast<int>(report.last_ignored));
  if (report.reply) {
    set_number("stratum", report.reply->stratum);
    set_number("errorNs", report.reply->error_ns);
    set_number("roundTripNs", report.round_trip_ns);
    set_number("ageNs", OsClockNs(CLOCK_MONOTONIC) - report.replied_ns);
  }
  return value;
}

}  // namespace

std::unique_ptr<NtpSource> MakeNtpSource(Napi::Object recipe, const MigrationGuard* guard) {
  const auto servers = recipe.Get("servers").As<Napi::Array>();
  std::vector<ntp::ServerName> names;
  for (uint32_t i = 0; i < servers.Length(); i++) {
    const auto server = servers.Get(i).As<Napi::Object>();
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port"))});
  }
  const ntp::Settings settings{Integer(recipe, "pollNs"), Integer(recipe, "wanderPpb")};
  return std::make_unique<NtpSource>(guard, std::move(names), settings);
}

Napi::Value ServerReportsOf(Napi::Env env, const NtpSource& source) {
  Napi::Array array = Napi::Array::New(env);
  uint32_t length = 0;
  for (const ntp::ServerReport& report : source.reports())
    array.Set(length++, ToValue(env, report));
  return array;
}

}  // namespace vmclock
