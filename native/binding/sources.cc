#include "binding/sources.h"

#include <optional>
#include <string>

#include "binding/ntp.h"
#include "binding/support.h"
#include "core/sources/clockbound_source.h"
#include "core/sources/system_source.h"
#include "core/sources/vmclock_source.h"

namespace vmclock {
namespace {

struct InjectedEstimate {
  timex estimate;
  int error_code;
};
thread_local std::optional<InjectedEstimate> injected;

Error ReadKernelOrInjected(timex* estimate) {
  // Asked either way, so that a benchmark pays for the system call.
  const Error error = ReadKernelEstimate(estimate);
  if (!injected) return error;
  *estimate = injected->estimate;
  return injected->error_code == 0 ? Error{} : SyscallError("adjtimex", injected->error_code);
}

template <typename Number>
void SetIfKnown(Napi::Object object, const char* key, const std::optional<Number>& number) {
  if (number) object.Set(key, static_cast<double>(*number));
}

}  // namespace

std::unique_ptr<Source> MakeSource(Napi::Object recipe, MigrationGuard* guard) {
  const std::string name = Text(recipe, "name");
  if (name == "vmclock") {
    return std::make_unique<VmclockSource>(guard, Timescale(Integer(recipe, "timescale")));
  }
  if (name == "clockbound") {
    return std::make_unique<ClockBoundSource>(guard, Text(recipe, "path"),
                                              PatienceFor(recipe.Env()));
  }
  if (name == "ntp") return MakeNtpSource(recipe, guard);
  if (name == "system") return std::make_unique<SystemSource>(ReadKernelOrInjected);
  return nullptr;
}

Napi::Value ToValue(Napi::Env env, const Source& source, const Answer& answer) {
  const Claim& claim = answer.claim;
  const Tracking tracking = source.Track();
  Napi::Object value = Napi::Object::New(env);
  value.Set("status", static_cast<int>(answer.reading().status));
  value.Set("claimsBound", IsBounded(claim.reading.status));
  value.Set("byCounter", claim.timeline != nullptr);
  value.Set("error", ToValue(env, claim.error));
  value.Set("awareness", static_cast<int>(claim.awareness));
  value.Set("doubt", static_cast<int>(answer.doubt));
  value.Set("detail", claim.detail);
  SetIfKnown(value, "systemOffsetNs", SystemOffsetNs(source, claim));
  SetIfKnown(value, "ageNs", tracking.age_ns);
  SetIfKnown(value, "errorGrowthPpm", tracking.error_growth_ppm);
  SetIfKnown(value, "leapSign", tracking.leap_sign);
  return value;
}

void InjectKernelEstimate(const Napi::CallbackInfo& info) {
  injected.reset();
  if (info.Length() == 0) return;
  const auto argument = [&](size_t index) { return info[index].As<Napi::Number>().Int32Value(); };
  timex estimate = {};
  estimate.maxerror = argument(0);
  estimate.esterror = argument(1);
  estimate.offset = argument(2);
  estimate.status = argument(3);
  injected = {estimate, argument(4)};
}

}  // namespace vmclock
