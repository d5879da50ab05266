#include "binding/exports.h"
#include "binding/hot_call.h"
#include "binding/support.h"
#include "core/page/page_writer.h"

namespace vmclock {
namespace {

class Writer : public Napi::ObjectWrap<Writer>, public HotObject {
 public:
  explicit Writer(const Napi::CallbackInfo& info) : ObjectWrap(info), HotObject(info) {}

  Napi::Value Open(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), writer_.Open(info[0].As<Napi::String>()));
  }

  Napi::Value Fd(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), writer_.file().fd());
  }

  Napi::Value Load(const Napi::CallbackInfo& info) {
    const Error error = writer_.Load(&scratch()->page);
    scratch()->page_has_generation = HasRoomForGeneration(scratch()->page, writer_.file_bytes());
    return ToValue(info.Env(), error);
  }

  Napi::Value Format(const Napi::CallbackInfo& info) {
    const auto counter_id = static_cast<uint8_t>(info[0].As<Napi::Number>().Uint32Value());
    const auto time_type = static_cast<uint8_t>(info[1].As<Napi::Number>().Uint32Value());
    return ToValue(info.Env(), writer_.Format(counter_id, time_type));
  }

  Napi::Value Stall(const Napi::CallbackInfo& info) { return ToValue(info.Env(), writer_.Stall()); }

  Napi::Value LastError(const Napi::CallbackInfo& info) { return ToValue(info.Env(), error_); }

  void Close(const Napi::CallbackInfo&) { writer_.Close(); }

  void Write(Scratch* scratch) {
    error_ = writer_.Write(scratch->page);
    scratch->outcome = error_ ? kFailed : kDone;
  }

 private:
  PageWriter writer_;
  Error error_;
};

}  // namespace

void ExportWriter(Napi::Object exports) {
  const auto members = {Writer::InstanceMethod<&Writer::Open>("open"),
                        Writer::InstanceMethod<&Writer::Fd>("fd"),
                        Writer::InstanceMethod<&Writer::Load>("load"),
                        Writer::InstanceMethod<&Writer::Format>("format"),
                        Writer::InstanceMethod<&Writer::Stall>("stall"),
                        Writer::InstanceMethod<&Writer::LastError>("lastError"),
                        Writer::InstanceMethod<&Writer::Close>("close")};
  exports.Set("Writer", Writer::DefineClass(exports.Env(), "Writer", members));
  ExportHotCall<Writer, &Writer::Write>(exports, "writePage");
}

}  // namespace vmclock
