#include "core/clock.h"

#include <optional>

#include "binding/exports.h"
#include "binding/hot_call.h"
#include "binding/support.h"

namespace vmclock {
namespace {

// Tests and benchmarks may not adjust the machine's clock, so they say what adjtimex would answer.
struct InjectedEstimate {
  timex estimate;
  int error_code;
};
thread_local std::optional<InjectedEstimate> injected;

Error ReadKernelOrInjected(timex* estimate) {
  if (!injected) return ReadKernelEstimate(estimate);
  *estimate = injected->estimate;
  return injected->error_code == 0 ? Error{} : SyscallError("adjtimex", injected->error_code);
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

enum class Wanted { kAll, kBounds, kEstimate };

class ClockObject : public Napi::ObjectWrap<ClockObject>, public HotObject {
 public:
  explicit ClockObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        HotObject(info),
        clock_(static_cast<Timescale>(info[0].As<Napi::Number>().Int32Value()),
               ReadKernelOrInjected) {}

  Napi::Value OpenPage(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(),
                   clock_.OpenPage(info[0].As<Napi::String>(), PatienceFor(info.Env())));
  }

  Napi::Value OpenClockBound(const Napi::CallbackInfo& info) {
    const Error error = clock_.OpenClockBound(info[0].As<Napi::String>(), PatienceFor(info.Env()));
    return ToValue(info.Env(), error);
  }

  void CloseClockBound(const Napi::CallbackInfo&) { clock_.CloseClockBound(); }

  void Use(const Napi::CallbackInfo& info) {
    clock_.Use(static_cast<Source>(info[0].As<Napi::Number>().Int32Value()));
  }

  Napi::Value SourceError(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), clock_.source_error());
  }

  Napi::Value LoadPage(const Napi::CallbackInfo& info) {
    scratch()->page = clock_.page().record();
    scratch()->page_has_generation = HasGeneration(scratch()->page, clock_.page().file_bytes());
    return ToValue(info.Env(), clock_.page_error());
  }

  Napi::Value DeviceFd(const Napi::CallbackInfo& info) {
    const PageReader& page = clock_.page();
    if (!page.is_open() || !page.file().is_device()) return info.Env().Undefined();
    return Napi::Number::New(info.Env(), page.file().fd());
  }

  void Acknowledge(const Napi::CallbackInfo&) { clock_.AcknowledgeDisruption(); }

  void Close(const Napi::CallbackInfo&) { clock_.Close(); }

  // Storing only what the caller wants lets the compiler drop the rest of the arithmetic.
  template <Wanted kWanted>
  void Read(Scratch* scratch) {
    Reading reading;
    if (!clock_.ReadPageQuickly(&reading)) return ReadOtherwise(scratch);
    if (kWanted != Wanted::kBounds) scratch->reading.estimate_ns = reading.estimate_ns;
    if (kWanted != Wanted::kEstimate) {
      scratch->reading.earliest_ns = reading.earliest_ns;
      scratch->reading.latest_ns = reading.latest_ns;
    }
    scratch->reading.status = reading.status;
  }

  [[gnu::noinline]] void ReadOtherwise(Scratch* scratch) {
    if (clock_.ReadOthersQuickly(&scratch->reading)) return;
    scratch->reading = clock_.ReadSlowly();
    scratch->checked_at_ms = static_cast<double>(OsClockNs(CLOCK_MONOTONIC_COARSE) / kNsPerMs);
  }

  void TimeAt(Scratch* scratch) { scratch->reading = clock_.TimeAt(scratch->counter); }

 private:
  Clock clock_;
};

}  // namespace

void ExportClock(Napi::Object exports) {
  using Self = ClockObject;
  const auto members = {Self::InstanceMethod<&Self::OpenPage>("openPage"),
                        Self::InstanceMethod<&Self::OpenClockBound>("openClockBound"),
                        Self::InstanceMethod<&Self::CloseClockBound>("closeClockBound"),
                        Self::InstanceMethod<&Self::Use>("use"),
                        Self::InstanceMethod<&Self::SourceError>("sourceError"),
                        Self::InstanceMethod<&Self::LoadPage>("loadPage"),
                        Self::InstanceMethod<&Self::DeviceFd>("deviceFd"),
                        Self::InstanceMethod<&Self::Acknowledge>("acknowledge"),
                        Self::InstanceMethod<&Self::Close>("close"),
                        Self::StaticMethod<&InjectKernelEstimate>("injectKernelEstimate")};
  exports.Set("Clock", Self::DefineClass(exports.Env(), "Clock", members));
  ExportHotCall<Self, &Self::Read<Wanted::kAll>>(exports, "readClock");
  ExportHotCall<Self, &Self::Read<Wanted::kBounds>>(exports, "readBounds");
  ExportHotCall<Self, &Self::Read<Wanted::kEstimate>>(exports, "readEstimate");
  ExportHotCall<Self, &Self::TimeAt>(exports, "timeAt");
}

}  // namespace vmclock
