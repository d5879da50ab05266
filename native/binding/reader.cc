#include "binding/exports.h"
#include "binding/hot_call.h"
#include "binding/support.h"
#include "core/page/page_reader.h"

namespace vmclock {
namespace {

class Reader : public Napi::ObjectWrap<Reader>, public HotObject {
 public:
  explicit Reader(const Napi::CallbackInfo& info) : ObjectWrap(info), HotObject(info) {}

  Napi::Value Open(const Napi::CallbackInfo& info) {
    const Patience patience = PatienceFor(info.Env(), info[1].As<Napi::Number>());
    const Error error = segment_.Open(info[0].As<Napi::String>(), patience);
    scratch()->page = segment_.record();
    return ToValue(info.Env(), error);
  }

  Napi::Value LastError(const Napi::CallbackInfo& info) { return ToValue(info.Env(), error_); }

  void Close(const Napi::CallbackInfo&) { segment_.Close(); }

  void Read(Scratch* scratch) {
    scratch->outcome = kUnchanged;
    if (!segment_.UpToDate()) ReadSlowly(scratch);
  }

  [[gnu::noinline]] void ReadSlowly(Scratch* scratch) {
    if (const Error error = segment_.Read([] {})) {
      error_ = error;
      scratch->outcome = kFailed;
    } else if (segment_.revision() != delivered_revision_) {
      delivered_revision_ = segment_.revision();
      scratch->page = segment_.record();
      scratch->page_has_generation = HasGeneration(scratch->page, segment_.file_bytes());
      scratch->outcome = kDone;
    }
  }

 private:
  uint64_t delivered_revision_ = 0;
  PageReader segment_;
  Error error_;
};

}  // namespace

void ExportReader(Napi::Object exports) {
  const auto members = {Reader::InstanceMethod<&Reader::Open>("open"),
                        Reader::InstanceMethod<&Reader::LastError>("lastError"),
                        Reader::InstanceMethod<&Reader::Close>("close")};
  exports.Set("Reader", Reader::DefineClass(exports.Env(), "Reader", members));
  ExportHotCall<Reader, &Reader::Read>(exports, "readPage");
}

}  // namespace vmclock
