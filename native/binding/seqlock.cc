#include "core/sync/seqlock.h"

#include "binding/exports.h"
#include "binding/held_array.h"
#include "binding/hot_call.h"

namespace vmclock {
namespace {

// Copies between the shared payload and this handle's private stage.
class SeqLockObject : public Napi::ObjectWrap<SeqLockObject>, public HotObject {
 public:
  explicit SeqLockObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        HotObject(info),
        count_(info[0]),
        payload_(info[1]),
        stage_(info[2]),
        seqlock_(count_.data<uint32_t>(), payload_.data<uint64_t>(), stage_.length()) {}

  void Read(Scratch* scratch) {
    scratch->outcome = OutcomeOf(seqlock_.TryRead(stage_.data<uint64_t>()));
  }
  void Write(Scratch*) { seqlock_.Write(stage_.data<uint64_t>()); }

 private:
  HeldArray count_, payload_, stage_;
  SeqLock seqlock_;
};

}  // namespace

void ExportSeqLock(Napi::Object exports) {
  using Self = SeqLockObject;
  exports.Set("SeqLock", Self::DefineClass(exports.Env(), "SeqLock", {}));
  ExportHotCall<Self, &Self::Read>(exports, "readSeqLock");
  ExportHotCall<Self, &Self::Write>(exports, "writeSeqLock");
}

}  // namespace vmclock
