#include "binding/classes.h"
#include "binding/support.h"
#include "core/segment_reader.h"

namespace vmclock {
namespace {

class Reader : public Napi::ObjectWrap<Reader> {
 public:
  explicit Reader(const Napi::CallbackInfo& info)
      : ObjectWrap(info), scratch_(ScratchOf(info.Env())) {
    DefineHotCall<&Reader::Read>(info.This().As<Napi::Object>(), "read", this);
  }

  Napi::Value Open(const Napi::CallbackInfo& info) {
    const Patience patience = PatienceFor(info.Env(), info[1].As<Napi::Number>());
    const Error error = segment_.Open(info[0].As<Napi::String>(), patience);
    scratch_->page = segment_.record();
    return ToValue(info.Env(), error);
  }

  Napi::Value LastError(const Napi::CallbackInfo& info) { return ToValue(info.Env(), error_); }

  void Close(const Napi::CallbackInfo&) { segment_.Close(); }

 private:
  void Read() {
    if (const Error error = segment_.Read([] {})) {
      error_ = error;
      scratch_->outcome = kFailed;
    } else if (segment_.revision() == delivered_revision_) {
      scratch_->outcome = kUnchanged;
    } else {
      delivered_revision_ = segment_.revision();
      scratch_->page = segment_.record();
      scratch_->page_has_generation = HasGeneration(scratch_->page, segment_.file_bytes());
      scratch_->outcome = kDone;
    }
  }

  Scratch* scratch_;
  uint64_t delivered_revision_ = 0;
  SegmentReader<Page> segment_{SizeCheck::kEndMark};
  Error error_;
};

}  // namespace

Napi::Function DefineReader(Napi::Env env) {
  return Reader::DefineClass(env, "Reader",
                             {Reader::InstanceMethod<&Reader::Open>("open"),
                              Reader::InstanceMethod<&Reader::LastError>("lastError"),
                              Reader::InstanceMethod<&Reader::Close>("close")});
}

}  // namespace vmclock
