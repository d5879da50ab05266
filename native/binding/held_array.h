// A typed array's memory, kept alive for as long as native code points into it. Only for arrays
// that cannot be detached: shared ones, and those that users never see.
#pragma once

#include <napi.h>

#include <cstddef>

namespace vmclock {

class HeldArray {
 public:
  HeldArray() = default;

  explicit HeldArray(Napi::Value array) : reference_(Napi::Persistent(array.As<Napi::Object>())) {
    // Raw, because node-addon-api goes through the ArrayBuffer, which a shared one is not.
    napi_get_typedarray_info(array.Env(), array, nullptr, &length_, &data_, nullptr, nullptr);
  }

  template <typename T>
  T* data() const {
    return static_cast<T*>(data_);
  }

  // In elements.
  size_t length() const { return length_; }

 private:
  Napi::ObjectReference reference_;
  void* data_ = nullptr;
  size_t length_ = 0;
};

}  // namespace vmclock
