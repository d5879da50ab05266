// The calls that are made millions of times a second.
//
// A hot call takes no arguments and returns nothing; values go through the scratch memory. It is
// one function for all objects of a class, which are told apart by a slot number in the scratch
// memory. V8 calls a function directly only from a site that has never seen another, so a function
// for each object would make every call 15 ns slower once a program had two.
#pragma once

#include <napi.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "binding/scratch.h"
#include "core/hints.h"

namespace vmclock {

class HotObject;
struct HotState;

// A hot call as a plain function, which a runtime's foreign function interface (FFI) can call.
using HotFunction = void (*)(HotState*);

// One for each thread that loads the addon. Shared, because at a thread's end Node may finalize its
// instance data before the objects.
struct HotState {
  Scratch* scratch = nullptr;
  uint32_t recent_slot = UINT32_MAX;
  HotObject* recent = nullptr;
  // Slot 0 stays empty. On a worker that is being terminated a new object is not told its slot,
  // and JavaScript, which runs on for a moment, stores the missing number as 0.
  std::vector<HotObject*> objects{nullptr};
  std::vector<uint32_t> free_slots;
  std::vector<std::pair<const char*, HotFunction>> functions;  // by their exported names

  // Makes `recent` the object in the scratch memory's slot, if there is one. A predicted branch
  // instead of three dependent loads, all of which the counter read waits for.
  bool Select() {
    const uint32_t slot = scratch->slot;
    if (Likely(slot == recent_slot)) return true;
    if (slot >= objects.size() || objects[slot] == nullptr) return false;
    recent_slot = slot;
    recent = objects[slot];
    return true;
  }
};

// Creates this thread's state, and returns its scratch memory.
Napi::ArrayBuffer CreateHotState(Napi::Env env);
const std::shared_ptr<HotState>& HotStateOf(Napi::Env env);

// A base for wrapped objects that take hot calls. It gives the JavaScript object a `slot`.
class HotObject {
 protected:
  explicit HotObject(const Napi::CallbackInfo& info);
  HotObject(const HotObject&) = delete;
  HotObject& operator=(const HotObject&) = delete;
  ~HotObject();

  Scratch* scratch() const { return state_->scratch; }

 private:
  std::shared_ptr<HotState> state_;
  uint32_t slot_;
};

// Raw Node-API, because node-addon-api's wrappers would double the cost of a call.
void ExportRawFunction(Napi::Object exports, const char* name, napi_callback callback);

// Asking Node-API for a function's data costs a tenth of the shortest calls, so the main thread's
// state is cached here. A worker's is not, since a runtime may reuse a dead worker's `env`.
struct MainThread {
  // Relaxed, because other threads only find that it is not theirs, and never read `state`.
  std::atomic<napi_env> env{nullptr};
  HotState* state = nullptr;
};
inline MainThread main_thread;

inline HotState* HotStateOf(napi_env env, napi_callback_info info) {
  if (Likely(env == main_thread.env.load(std::memory_order_relaxed))) return main_thread.state;
  void* data;
  napi_get_cb_info(env, info, nullptr, nullptr, nullptr, &data);
  return static_cast<HotState*>(data);
}

// Exports `Function` through Node-API, and lists it for `hotCallAddress`.
template <HotFunction Function>
void ExportHotCall(Napi::Object exports, const char* name) {
  HotStateOf(exports.Env())->functions.emplace_back(name, Function);
  ExportRawFunction(exports, name, [](napi_env env, napi_callback_info info) -> napi_value {
    Function(HotStateOf(env, info));
    return nullptr;
  });
}

template <typename Self, void (Self::*Method)(Scratch*)>
[[gnu::always_inline]] inline void CallOnSelected(HotState* state) {
  if (state->Select()) (static_cast<Self*>(state->recent)->*Method)(state->scratch);
}

// Exports a function that runs `Method` on the object in the scratch memory's slot.
template <typename Self, void (Self::*Method)(Scratch*)>
void ExportHotCall(Napi::Object exports, const char* name) {
  ExportHotCall<CallOnSelected<Self, Method>>(exports, name);
}

// Exports what an FFI needs: the address of each hot call, and of the state to pass to it. Unlike
// symbols, addresses need no path to the addon, which a bundler may have moved.
void ExportHotAddresses(Napi::Object exports);

}  // namespace vmclock
