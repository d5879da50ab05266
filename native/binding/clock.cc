#include "core/clock.h"

#include <optional>

#include "binding/classes.h"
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

class ClockObject : public Napi::ObjectWrap<ClockObject> {
 public:
  explicit ClockObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        scratch_(ScratchOf(info.Env())),
        clock_(static_cast<Timescale>(info[0].As<Napi::Number>().Int32Value()),
               ReadKernelOrInjected) {
    const auto self = info.This().As<Napi::Object>();
    DefineHotCall<&ClockObject::Read>(self, "read", this);
    DefineHotCall<&ClockObject::TimeAt>(self, "timeAt", this);
  }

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
    scratch_->page = clock_.page().record();
    scratch_->page_has_generation = HasGeneration(scratch_->page, clock_.page().file_bytes());
    return ToValue(info.Env(), clock_.page_error());
  }

  Napi::Value DeviceFd(const Napi::CallbackInfo& info) {
    const SegmentReader<Page>& page = clock_.page();
    if (!page.is_open() || !page.file().is_device()) return info.Env().Undefined();
    return Napi::Number::New(info.Env(), page.file().fd());
  }

  void Acknowledge(const Napi::CallbackInfo&) { clock_.AcknowledgeDisruption(); }

  void Close(const Napi::CallbackInfo&) { clock_.Close(); }

 private:
  void Read() {
    if (!clock_.ReadQuickly(&scratch_->reading)) ReadSlowly();
  }

  [[gnu::noinline]] void ReadSlowly() {
    scratch_->reading = clock_.ReadSlowly();
    scratch_->checked_at_ms = static_cast<double>(OsClockNs(CLOCK_MONOTONIC_COARSE) / kNsPerMs);
  }

  void TimeAt() { scratch_->reading = clock_.TimeAt(scratch_->counter); }

  Scratch* scratch_;
  Clock clock_;
};

}  // namespace

Napi::Function DefineClock(Napi::Env env) {
  using Self = ClockObject;
  return Self::DefineClass(env, "Clock",
                           {Self::InstanceMethod<&Self::OpenPage>("openPage"),
                            Self::InstanceMethod<&Self::OpenClockBound>("openClockBound"),
                            Self::InstanceMethod<&Self::CloseClockBound>("closeClockBound"),
                            Self::InstanceMethod<&Self::Use>("use"),
                            Self::InstanceMethod<&Self::SourceError>("sourceError"),
                            Self::InstanceMethod<&Self::LoadPage>("loadPage"),
                            Self::InstanceMethod<&Self::DeviceFd>("deviceFd"),
                            Self::InstanceMethod<&Self::Acknowledge>("acknowledge"),
                            Self::InstanceMethod<&Self::Close>("close"),
                            Self::StaticMethod<&InjectKernelEstimate>("injectKernelEstimate")});
}

}  // namespace vmclock
