#include "binding/sources.h"

#include <optional>
#include <string>

#include "binding/ntp.h"
#include "binding/phc.h"
#include "binding/support.h"
#include "core/sources/clockbound_source.h"
#include "core/sources/system_source.h"
#include "core/sources/vmclock_source.h"

namespace vmclock {
namespace {

template <typename Number>
void SetIfKnown(Napi::Object object, const char* key, const std::optional<Number>& number) {
  if (number) object.Set(key, static_cast<double>(*number));
}

// Takes the place of a device that is not there yet.
class NoSource : public Source {
 public:
  Claim Query() override { return {}; }
  Tracking Track() const override { return {}; }
};

Timescale TimescaleNamed(const std::string& name) {
  if (name == "tai") return Timescale::kTai;
  if (name == "smeared") return Timescale::kSmeared;
  return name == "monotonic" ? Timescale::kMonotonic : Timescale::kUtc;
}

}  // namespace

std::unique_ptr<Source> MakeSource(Napi::Object config, MigrationGuard* guard) {
  const std::string name = Text(config, "name");
  if (name == "vmclock") {
    return std::make_unique<VmclockSource>(guard, TimescaleNamed(Text(config, "timescale")));
  }
  if (name == "clockbound") {
    return std::make_unique<ClockBoundSource>(guard, Text(config, "path"),
                                              PatienceFor(config.Env()));
  }
  if (name == "phc") return MakePhcSource(config, guard);
  if (name == "ntp") return MakeNtpSource(config, guard);
  if (name == "system") return std::make_unique<SystemSource>();
  if (name == "none") return std::make_unique<NoSource>();
  return nullptr;
}

Napi::Value ToValue(Napi::Env env, const Source& source, const Answer& answer) {
  const Claim& claim = answer.claim;
  const Tracking tracking = source.Track();
  Napi::Object value = Napi::Object::New(env);
  value.Set("status", static_cast<int>(answer.reading().status));
  value.Set("claimsBound", IsBounded(claim.reading.status));
  value.Set("stoppedMeasuring", claim.stopped_measuring);
  value.Set("byCounter", claim.timeline != nullptr);
  value.Set("error", ToValue(env, claim.error));
  value.Set("awareness", ToValue(env, CodeOf(claim.awareness)));
  value.Set("seesRestores", claim.generation_mask != 0);
  value.Set("rejection", ToValue(env, CodeOf(answer.rejection)));
  value.Set("reason", ToValue(env, claim.reason));
  value.Set("seqCount", claim.seq_count);
  SetIfKnown(value, "systemOffsetNs", SystemOffsetNs(source, claim));
  SetIfKnown(value, "ageNs", tracking.age_ns);
  if (claim.timeline != nullptr && IsBounded(claim.reading.status)) {
    value.Set("expiresInNs",
              static_cast<double>(claim.timeline->void_after_ns - claim.reading.estimate_ns));
  }
  SetIfKnown(value, "errorGrowthPpm", tracking.error_growth_ppm);
  SetIfKnown(value, "leapSign", tracking.leap_sign);
  return value;
}

}  // namespace vmclock
