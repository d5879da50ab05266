// The native half of `vmclock serve`. lib/addon/serve.ts has its interface.
#include <sys/eventfd.h>

#include <memory>
#include <optional>
#include <vector>

#include "binding/exports.h"
#include "binding/loop_watch.h"
#include "binding/sources.h"
#include "binding/support.h"
#include "core/measure/subscription.h"
#include "core/serve/publisher_thread.h"
#include "core/serve/writer_watch.h"

namespace vmclock {
namespace {

LoopWatch::Drained DrainEvent(int fd) {
  eventfd_t signals;
  eventfd_read(fd, &signals);
  return LoopWatch::Drained::kYes;
}

Napi::Value ToValue(Napi::Env env, const FolderError& failure) {
  Napi::Value value = ToValue(env, failure.error);
  if (failure && failure.file_name) value.As<Napi::Object>().Set("fileName", failure.file_name);
  return value;
}

Napi::Value ToValue(Napi::Env env, const ServedState& state) {
  Napi::Object value = Napi::Object::New(env);
  value.Set("status", static_cast<int>(state.status));
  value.Set("inherited", state.inherited);
  if (state.marker) value.Set("marker", Napi::BigInt::New(env, *state.marker));
  value.Set("errorNs", Napi::BigInt::New(env, state.error_ns));
  return value;
}

class PublisherObject : public Napi::ObjectWrap<PublisherObject> {
 public:
  using ObjectWrap::ObjectWrap;
  ~PublisherObject() override { Finish(); }

  // Keeps the source for Start, or hands it to the thread that is running.
  Napi::Value Use(const Napi::CallbackInfo& info) {
    const auto plan = info[1].As<Napi::Object>();
    const GuardPolicy policy{Integer(plan, "strict") != 0, Integer(plan, "heedsUnreliable") != 0};
    auto upstream = std::make_unique<Upstream>(policy);
    if (const std::string page_path = Text(plan, "pagePath"); !page_path.empty()) {
      // Not PatienceFor, which asks the runtime a question that only this thread may ask.
      const Error error = upstream->clock.OpenPage(page_path, Patience{});
      if (error) return vmclock::ToValue(info.Env(), error);
    }
    upstream->source = MakeSource(info[0].As<Napi::Object>(), upstream->clock.guard());
    if (!upstream->source) return vmclock::ToValue(info.Env(), Error{Fault::kClosed});
    // A source that measures tries again by itself, and says what is wrong when it is asked.
    static_cast<void>(upstream->source->Open());
    upstream_ = std::move(upstream);
    if (thread_) thread_->Use(std::move(upstream_));
    return info.Env().Undefined();
  }

  Napi::Value WatchForWriter(const Napi::CallbackInfo& info) {
    if (!writer_watch_) writer_watch_.emplace(info[0].As<Napi::String>());
    const int64_t left_ns = writer_watch_->LeftNs();
    const FolderError failure = writer_watch_->Check();
    if (failure || left_ns == 0) writer_watch_.reset();
    Napi::Object value = Napi::Object::New(info.Env());
    value.Set("failure", ToValue(info.Env(), failure));
    value.Set("leftMs", static_cast<double>(left_ns) / kNsPerMs);
    return value;
  }

  Napi::Value Start(const Napi::CallbackInfo& info) {
    if (!upstream_) return ToValue(info.Env(), FolderError{{Fault::kClosed}});
    const auto array = info[1].As<Napi::Uint8Array>();
    const std::vector<int> versions(array.Data(), array.Data() + array.ElementLength());

    const int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (!watch_.Start(fd, DrainEvent, Value(), info[2].As<Napi::Function>())) {
      return ToValue(info.Env(), FolderError{SyscallError("eventfd", EMFILE)});
    }
    thread_ = std::make_shared<PublisherThread>([fd] { eventfd_write(fd, 1); });
    const FolderError failure =
        thread_->Start(info[0].As<Napi::String>(), versions, std::move(upstream_));
    if (failure) Finish();
    if (!failure) measure::Subscription::DeclareOnlyClient();
    return ToValue(info.Env(), failure);
  }

  Napi::Value TakeNews(const Napi::CallbackInfo& info) {
    const Napi::Env env = info.Env();
    const PublisherNews news = thread_ ? thread_->TakeNews() : PublisherNews{};
    Napi::Array states = Napi::Array::New(env);
    uint32_t length = 0;
    for (const ServedState& state : news.states) states.Set(length++, ToValue(env, state));
    Napi::Object value = Napi::Object::New(env);
    value.Set("states", states);
    value.Set("failure", ToValue(env, news.failure));
    return value;
  }

  Napi::Value WithholdsDisruptionSupport(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), thread_ && thread_->WithholdsDisruptionSupport());
  }

  Napi::Value UpdateCount(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), thread_ ? static_cast<double>(thread_->UpdateCount()) : 0);
  }

  void Stop(const Napi::CallbackInfo&) { Finish(); }

 private:
  // In this order, since the thread signals the watch's descriptor.
  void Finish() {
    if (thread_) thread_->Stop();
    thread_.reset();
    watch_.Stop();
  }

  std::unique_ptr<Upstream> upstream_;
  std::shared_ptr<PublisherThread> thread_;
  LoopWatch watch_;
  std::optional<WriterWatch> writer_watch_;
};

}  // namespace

void ExportPublisher(Napi::Object exports) {
  using Self = PublisherObject;
  const auto members = {
      Self::InstanceMethod<&Self::Use>("use"),
      Self::InstanceMethod<&Self::Start>("start"),
      Self::InstanceMethod<&Self::WatchForWriter>("watchForWriter"),
      Self::InstanceMethod<&Self::UpdateCount>("updateCount"),
      Self::InstanceMethod<&Self::TakeNews>("takeNews"),
      Self::InstanceMethod<&Self::WithholdsDisruptionSupport>("withholdsDisruptionSupport"),
      Self::InstanceMethod<&Self::Stop>("stop")};
  exports.Set("Publisher", Self::DefineClass(exports.Env(), "Publisher", members));
}

}  // namespace vmclock
