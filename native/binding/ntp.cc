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
  set_number("detail", report.own.detail);
  set_number("warnings", report.own.warnings);
  value.Set("disputesRate", report.disputes_rate);
  value.Set("overrulesWitness", report.overrules_witness);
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
  std::vector<ntp::ServerName> names;
  for (const Napi::Object& server : Objects(recipe, "servers")) {
    names.push_back({Text(server, "host"), static_cast<uint16_t>(Integer(server, "port"))});
  }
  ntp::Options options;
  if (const int64_t quorum = Integer(recipe, "quorum")) options.quorum = quorum;
  options.trust_own_clock = Integer(recipe, "trustOwnClock") != 0;
  options.local = Integer(recipe, "local") != 0;
  const measure::Settings settings{Integer(recipe, "pollNs"), Integer(recipe, "wanderPpb")};
  return std::make_unique<MeasuredSource>(guard, ntp::PlanOf(names, options), settings);
}

Napi::Value ServerReportsOf(Napi::Env env, const MeasuredSource& source) {
  Napi::Array array = Napi::Array::New(env);
  uint32_t length = 0;
  for (const measure::Report& report : source.reports()) array.Set(length++, ToValue(env, report));
  return array;
}

}  // namespace vmclock
