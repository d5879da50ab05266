#include "core/sync/latch.h"

#include "binding/exports.h"
#include "binding/held_array.h"
#include "binding/hot_call.h"

namespace vmclock {
namespace {

// Copies between the shared payload and this handle's private stage.
class LatchObject : public Napi::ObjectWrap<LatchObject>, public HotObject {
 public:
  explicit LatchObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        HotObject(info),
        control_(info[0]),
        copies_(info[1]),
        stage_(info[2]),
        latch_(control_.data<uint32_t>(), copies_.data<uint64_t>(), stage_.length()) {}

  void Read(Scratch* scratch) {
    scratch->outcome = OutcomeOf(latch_.TryRead(stage_.data<uint64_t>()));
  }

  // Writers take turns inside this one call. Terminating a worker does not interrupt native code,
  // so unlike a lock taken in JavaScript, the turn cannot be lost with its holder.
  void Write(Scratch* scratch) {
    uint32_t* busy = control_.data<uint32_t>() + 1;
    // Pairs with the release store below, in the previous writer.
    const bool my_turn = __atomic_exchange_n(busy, 1, __ATOMIC_ACQUIRE) == 0;
    scratch->outcome = OutcomeOf(my_turn);
    if (!my_turn) return;
    latch_.Write(stage_.data<uint64_t>());
    // Pairs with the acquire exchange above, in the next writer.
    __atomic_store_n(busy, 0, __ATOMIC_RELEASE);
  }

 private:
  HeldArray control_, copies_, stage_;
  Latch latch_;
};

}  // namespace

void ExportLatch(Napi::Object exports) {
  using Self = LatchObject;
  exports.Set("Latch", Self::DefineClass(exports.Env(), "Latch", {}));
  ExportHotCall<Self, &Self::Read>(exports, "readLatch");
  ExportHotCall<Self, &Self::Write>(exports, "writeLatch");
}

}  // namespace vmclock
