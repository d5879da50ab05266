#include "binding/ntp.h"

#include <netdb.h>

#include <cstring>
#include <vector>

#include "binding/support.h"
#include "core/measure/ntp/server.h"

namespace vmclock {
namespace {

Napi::Value ToValue(Napi::Env env, const measure::Report& report) {
  Napi::Object value = Napi::Object::New(env);
  const auto set_number = [&](const char* key, auto number) {
    value.Set(key, static_cast<double>(number));
  };
  if (!report.own.address.empty()) value.Set("address", report.own.address);
  set_number("trouble", report.own.trouble);
  const bool by_name = report.own.trouble == static_cast<int>(ntp::Trouble::kLookupFailed);
  value.Set("cause",
            by_name ? gai_strerror(report.own.error_code) : std::strerror(report.own.error_code));
  value.Set("reachable", report.own.reachable);
  value.Set("agrees", report.agrees);
  set_number("pollNs", report.poll_ns);
  set_number("contradictions", report.contradictions);
  set_number("ignored", report.own.ignored);
  set_number("lastIgnored", report.own.last_ignored);
  if (report.latest) {
    set_number("stratum", report.own.stratum);
    set_number("errorNs", report.latest->error_ns);
    set_number("roundTripNs", report.own.round_trip_ns);
    set_number("ageNs", OsClockNs(CLOCK_MONOTONIC) - report.latest_at_ns);
  }
  return value;
}

}  // namespace

std::unique_ptr<MeasuredSource> MakeNtpSource(Napi::Object recipe, const MigrationGuard* guard) {
  const auto servers = recipe.Get("servers").As<Napi::Array>();
  std::vector<ntp::ServerName> names;
  for (uint32_t i = 0; i < servers.Length(); i++) {
    const auto server = servers.Get(i).As<Napi::Object>();
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port"))});
  }
  const measure::Settings settings{Integer(recipe, "pollNs"), Integer(recipe, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, ntp::PlanOf(names), settings);
}

Napi::Value ServerReportsOf(Napi::Env env, const MeasuredSource& source) {
  Napi::Array array = Napi::Array::New(env);
  uint32_t length = 0;
  for (const measure::Report& report : source.reports()) array.Set(length++, ToValue(env, report));
  return array;
}

}  // namespace vmclock
