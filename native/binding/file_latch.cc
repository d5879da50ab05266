#include "binding/exports.h"
#include "binding/held_array.h"
#include "binding/hot_call.h"
#include "binding/support.h"
#include "core/sync/latch_file.h"

namespace vmclock {
namespace {

// Copies between the file's payload and this handle's private stage.
class FileLatch : public Napi::ObjectWrap<FileLatch>, public HotObject {
 public:
  explicit FileLatch(const Napi::CallbackInfo& info) : ObjectWrap(info), HotObject(info) {}

  Napi::Value Open(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), file_.Open(info[0].As<Napi::String>(), info[1].As<Napi::Boolean>()));
  }

  Napi::Value Fd(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), file_.fd());
  }

  Napi::Value Map(const Napi::CallbackInfo& info) {
    stage_ = HeldArray(info[1]);
    return ToValue(info.Env(), file_.Map(info[0].As<Napi::Number>().Uint32Value()));
  }

  Napi::Value Recover(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), file_.Recover());
  }

  void Close(const Napi::CallbackInfo&) { file_.Close(); }

  void Read(Scratch* scratch) {
    scratch->outcome = OutcomeOf(file_.TryRead(stage_.data<uint64_t>()));
  }
  void Write(Scratch* scratch) {
    scratch->outcome = OutcomeOf(file_.TryWrite(stage_.data<uint64_t>()));
  }

 private:
  HeldArray stage_;
  LatchFile file_;
};

}  // namespace

void ExportFileLatch(Napi::Object exports) {
  using Self = FileLatch;
  const auto members = {
      Self::InstanceMethod<&Self::Open>("open"), Self::InstanceMethod<&Self::Fd>("fd"),
      Self::InstanceMethod<&Self::Map>("map"), Self::InstanceMethod<&Self::Recover>("recover"),
      Self::InstanceMethod<&Self::Close>("close")};
  exports.Set("FileLatch", Self::DefineClass(exports.Env(), "FileLatch", members));
  ExportHotCall<Self, &Self::Read>(exports, "readFileLatch");
  ExportHotCall<Self, &Self::Write>(exports, "writeFileLatch");
}

}  // namespace vmclock
