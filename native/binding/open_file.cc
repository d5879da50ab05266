// Plain file work on a descriptor that the addon opened, which Deno's `node:fs` would not take.
// Each function gives a negative errno on failure.
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "binding/exports.h"

namespace vmclock {
namespace {

int FdOf(const Napi::CallbackInfo& info) { return info[0].As<Napi::Number>(); }

int64_t IntegerAt(const Napi::CallbackInfo& info, size_t index) {
  return info[index].As<Napi::Number>();
}

Napi::Value Outcome(const Napi::CallbackInfo& info, int64_t result) {
  return Napi::Number::New(info.Env(), static_cast<double>(result < 0 ? -errno : result));
}

Napi::Value Read(const Napi::CallbackInfo& info) {
  auto bytes = info[1].As<Napi::Uint8Array>();
  return Outcome(info, pread(FdOf(info), bytes.Data(), bytes.ByteLength(), IntegerAt(info, 2)));
}

Napi::Value Write(const Napi::CallbackInfo& info) {
  auto bytes = info[1].As<Napi::Uint8Array>();
  return Outcome(info, pwrite(FdOf(info), bytes.Data(), bytes.ByteLength(), IntegerAt(info, 2)));
}

Napi::Value Size(const Napi::CallbackInfo& info) {
  struct stat found;
  return Outcome(info, fstat(FdOf(info), &found) == 0 ? found.st_size : -1);
}

Napi::Value Mode(const Napi::CallbackInfo& info) {
  struct stat found;
  return Outcome(info, fstat(FdOf(info), &found) == 0 ? int64_t{found.st_mode & 0777} : -1);
}

Napi::Value Truncate(const Napi::CallbackInfo& info) {
  return Outcome(info, ftruncate(FdOf(info), IntegerAt(info, 1)));
}

Napi::Value Chmod(const Napi::CallbackInfo& info) {
  return Outcome(info, fchmod(FdOf(info), static_cast<mode_t>(IntegerAt(info, 1))));
}

}  // namespace

void ExportOpenFile(Napi::Object exports) {
  const Napi::Env env = exports.Env();
  exports.Set("fileRead", Napi::Function::New<Read>(env));
  exports.Set("fileWrite", Napi::Function::New<Write>(env));
  exports.Set("fileSize", Napi::Function::New<Size>(env));
  exports.Set("fileMode", Napi::Function::New<Mode>(env));
  exports.Set("fileTruncate", Napi::Function::New<Truncate>(env));
  exports.Set("fileChmod", Napi::Function::New<Chmod>(env));
}

}  // namespace vmclock
