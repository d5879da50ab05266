// A version 3 segment whose every field the caller chooses, for a fake daemon.
#include "binding/exports.h"
#include "binding/support.h"
#include "core/clockbound/records.h"
#include "core/clockbound/writer.h"

namespace vmclock {
namespace {

class WriterObject : public Napi::ObjectWrap<WriterObject> {
 public:
  using ObjectWrap::ObjectWrap;

  Napi::Value Open(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), writer_.Open(info[0].As<Napi::String>()));
  }

  Napi::Value Write(const Napi::CallbackInfo& info) {
    const auto word = [&](size_t index) {
      bool lossless;
      return info[index].As<Napi::BigInt>().Uint64Value(&lossless);
    };
    const auto small = info[6].As<Napi::Object>();
    ClockBoundV3 v3 = {};
    v3.as_of_counter = word(0);
    v3.as_of = TimestampOf(static_cast<int64_t>(word(1)));
    v3.void_after = TimestampOf(static_cast<int64_t>(word(2)));
    v3.period = word(3);
    v3.claim.bound_ns = static_cast<int64_t>(word(4));
    v3.claim.disruption_marker = word(5);
    v3.claim.period_shift = static_cast<uint8_t>(Integer(small, "periodShift"));
    v3.claim.max_drift_ppb = static_cast<uint32_t>(Integer(small, "driftPpb"));
    // Last, so that a worker that is terminated on the way here writes no bound.
    v3.claim.status = static_cast<int32_t>(Integer(small, "status"));
    v3.claim.disruption_support = 1;
    ClockBoundRecord record = {};
    record.v3 = v3;
    return ToValue(info.Env(), writer_.Write(record));
  }

  void Close(const Napi::CallbackInfo&) { writer_.Close(); }

 private:
  ClockBoundWriter writer_{kLayoutV3};
};

}  // namespace

void ExportClockBoundWriter(Napi::Object exports) {
  using Self = WriterObject;
  const auto members = {Self::InstanceMethod<&Self::Open>("open"),
                        Self::InstanceMethod<&Self::Write>("write"),
                        Self::InstanceMethod<&Self::Close>("close")};
  exports.Set("ClockBoundWriter", Self::DefineClass(exports.Env(), "ClockBoundWriter", members));
}

}  // namespace vmclock
