#include "binding/hot_call.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <string>

namespace vmclock {
namespace {

bool OnMainThread() { return syscall(SYS_gettid) == getpid(); }

struct InstanceData {
  explicit InstanceData(napi_env env) {
    if (!OnMainThread()) return;
    main_thread.state = state.get();
    main_thread.env.store(env, std::memory_order_relaxed);
  }

  ~InstanceData() {
    if (OnMainThread() && main_thread.state == state.get())
      main_thread.env.store(nullptr, std::memory_order_relaxed);
  }

  Napi::Reference<Napi::ArrayBuffer> scratch;
  std::shared_ptr<HotState> state = std::make_shared<HotState>();
};

// A user-space address has at most 48 bits, so a double holds it exactly.
template <typename Pointer>
Napi::Value AddressOf(Napi::Env env, Pointer pointer) {
  return Napi::Number::New(env, static_cast<double>(reinterpret_cast<uintptr_t>(pointer)));
}

Napi::Value HotCallAddress(const Napi::CallbackInfo& info) {
  const std::string wanted = info[0].As<Napi::String>();
  for (const auto& [name, function] : HotStateOf(info.Env())->functions) {
    if (wanted == name) return AddressOf(info.Env(), function);
  }
  return info.Env().Undefined();
}

}  // namespace

Napi::ArrayBuffer CreateHotState(Napi::Env env) {
  auto* data = new InstanceData(env);
  env.SetInstanceData(data);
  // This fails on a thread that is being terminated, which will make no more calls.
  auto buffer = Napi::ArrayBuffer::New(env, sizeof(Scratch));
  if (buffer.IsEmpty()) return buffer;
  data->scratch = Napi::Persistent(buffer);
  data->state->scratch = static_cast<Scratch*>(buffer.Data());
  return buffer;
}

const std::shared_ptr<HotState>& HotStateOf(Napi::Env env) {
  return env.GetInstanceData<InstanceData>()->state;
}

HotObject::HotObject(const Napi::CallbackInfo& info) : state_(HotStateOf(info.Env())) {
  if (state_->free_slots.empty()) {
    state_->free_slots.push_back(static_cast<uint32_t>(state_->objects.size()));
    state_->objects.push_back(nullptr);
  }
  slot_ = state_->free_slots.back();
  state_->free_slots.pop_back();
  state_->objects[slot_] = this;
  info.This().As<Napi::Object>().Set("slot", slot_);
}

HotObject::~HotObject() {
  state_->objects[slot_] = nullptr;
  state_->recent_slot = UINT32_MAX;
  state_->free_slots.push_back(slot_);
}

void ExportRawFunction(Napi::Object exports, const char* name, napi_callback callback) {
  const Napi::Env env = exports.Env();
  napi_value function;
  if (napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, HotStateOf(env).get(),
                           &function) == napi_ok) {
    exports.Set(name, function);
  }
}

void ExportHotAddresses(Napi::Object exports) {
  const Napi::Env env = exports.Env();
  exports.Set("hotStateAddress", AddressOf(env, HotStateOf(env).get()));
  exports.Set("hotCallAddress", Napi::Function::New<HotCallAddress>(env));
}

}  // namespace vmclock
