#include "binding/references.h"

#include <netdb.h>

#include <cstring>

#include "binding/support.h"
#include "core/measure/ntp/packet.h"

namespace vmclock {
namespace {

Napi::Value ToValue(Napi::Env env, const measure::ReferenceReport& report) {
  Napi::Object value = Napi::Object::New(env);
  const auto set_number = [&](const char* key, auto number) {
    value.Set(key, static_cast<double>(number));
  };
  if (!report.own.address.empty()) value.Set("address", report.own.address);
  value.Set("error", vmclock::ToValue(env, report.own.error));
  const bool by_name = report.own.error == CodeOf(ntp::NtpError::kLookupFailed);
  const char* of_code =
      by_name ? gai_strerror(report.own.error_code) : std::strerror(report.own.error_code);
  value.Set("cause", report.own.cause.empty() ? of_code : report.own.cause.c_str());
  value.Set("reachable", report.own.reachable);
  value.Set("agrees", report.agrees);
  set_number("pollNs", report.poll_ns);
  set_number("contradictions", report.contradictions);
  set_number("ignored", report.own.ignored);
  value.Set("lastIgnored", vmclock::ToValue(env, report.own.last_ignored));
  set_number("detail", report.own.detail);
  value.Set("warning", vmclock::ToValue(env, report.own.warning));
  value.Set("disputesRate", report.disputes_rate);
  value.Set("overrulesRawClock", report.overrules_raw_clock);
  if (report.latest) {
    set_number("stratum", report.own.stratum);
    set_number("errorNs", report.latest->error_ns);
    set_number("roundTripNs", report.own.round_trip_ns);
    set_number("ageNs", OsClockNs(CLOCK_MONOTONIC) - report.latest_at_ns);
  }
  return value;
}

}  // namespace

Napi::Value ReferenceReportsOf(Napi::Env env, const MeasuredSource& source) {
  Napi::Array array = Napi::Array::New(env);
  uint32_t length = 0;
  for (const measure::ReferenceReport& report : source.reports())
    array.Set(length++, ToValue(env, report));
  return array;
}

}  // namespace vmclock
