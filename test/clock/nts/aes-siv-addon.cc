// The package's AES-SIV as an addon of its own, so that a test can run it on Node's OpenSSL. Both
// functions take the key, the text, and then the headers. They give null on failure.
#include <node_api.h>

#include <algorithm>

#include "core/measure/nts/aes_siv.cc"
#include "core/measure/nts/openssl.cc"

namespace {

using namespace vmclock::nts;

template <auto Cipher>
napi_value Call(napi_env env, napi_callback_info info) {
  napi_value arguments[8], result;
  size_t count = std::size(arguments);
  napi_get_cb_info(env, info, &count, arguments, nullptr, nullptr);
  std::vector<Bytes> parts;
  for (size_t i = 0; i < count; i++) {
    void* data;
    size_t size_bytes;
    napi_get_buffer_info(env, arguments[i], &data, &size_bytes);
    parts.emplace_back(static_cast<uint8_t*>(data), static_cast<uint8_t*>(data) + size_bytes);
  }
  Key key;
  std::copy_n(parts[0].begin(), key.size(), key.begin());
  napi_get_null(env, &result);
  if (const std::optional<Bytes> text = Cipher(key, {parts.begin() + 2, parts.end()}, parts[1]))
    napi_create_buffer_copy(env, text->size(), text->data(), nullptr, &result);
  return result;
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {"encrypt", nullptr, Call<Encrypt>, nullptr, nullptr, nullptr, napi_default, nullptr},
      {"decrypt", nullptr, Call<Decrypt>, nullptr, nullptr, nullptr, napi_default, nullptr}};
  if (OpenSsl::IsAvailable()) napi_define_properties(env, exports, 2, functions);
  return exports;
}
