#include "core/shm/seqcount.h"

#include "binding/exports.h"
#include "binding/held_array.h"
#include "binding/hot_call.h"

namespace vmclock {
namespace {

class SeqCountObject : public Napi::ObjectWrap<SeqCountObject>, public HotObject {
 public:
  explicit SeqCountObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info), HotObject(info), word_(info[0]), count_(word_.data<uint32_t>()) {}

  void ReadBegin(Scratch* scratch) { scratch->count = count_.ReadBegin(); }
  void ReadRetry(Scratch* scratch) {
    scratch->outcome = OutcomeOf(!count_.ReadRetry(scratch->count));
  }
  void WriteBegin(Scratch*) { count_.WriteBegin(); }
  void WriteEnd(Scratch*) { count_.WriteEnd(); }
  void Invalidate(Scratch*) { count_.Invalidate(); }

 private:
  HeldArray word_;
  SeqCount<uint32_t> count_;
};

}  // namespace

void ExportSeqCount(Napi::Object exports) {
  using Self = SeqCountObject;
  exports.Set("SeqCount", Self::DefineClass(exports.Env(), "SeqCount", {}));
  ExportHotCall<Self, &Self::ReadBegin>(exports, "readBegin");
  ExportHotCall<Self, &Self::ReadRetry>(exports, "readRetry");
  ExportHotCall<Self, &Self::WriteBegin>(exports, "writeBegin");
  ExportHotCall<Self, &Self::WriteEnd>(exports, "writeEnd");
  ExportHotCall<Self, &Self::Invalidate>(exports, "invalidate");
}

}  // namespace vmclock
