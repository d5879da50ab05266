#include "core/entropy.h"

#include <cstring>

#include "binding/exports.h"

namespace vmclock {
namespace {

Napi::Value Gather(const Napi::CallbackInfo& info) {
  const Entropy entropy = GatherEntropy();
  auto buffer = Napi::ArrayBuffer::New(info.Env(), sizeof entropy);
  // It is empty on a thread that is being terminated.
  if (!buffer.IsEmpty()) std::memcpy(buffer.Data(), &entropy, sizeof entropy);
  return buffer;
}

}  // namespace

void ExportEntropy(Napi::Object exports) {
  exports.Set("gatherEntropy", Napi::Function::New<Gather>(exports.Env()));
}

}  // namespace vmclock
