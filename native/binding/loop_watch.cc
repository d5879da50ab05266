#include "binding/loop_watch.h"

#include <unistd.h>
#include <uv.h>

namespace vmclock {

struct LoopWatch::Handle {
  uv_poll_t poll;
  int fd;
  Drain drain;
  LoopWatch* watch;
  Napi::FunctionReference callback;
  napi_async_cleanup_hook_handle cleanup;

  static void OnReady(uv_poll_t* poll, int status, int /*events*/) {
    auto* self = static_cast<Handle*>(poll->data);
    const bool goes_on = status == 0 && self->drain(self->fd);
    if (!goes_on) self->watch->Stop();

    const Napi::Env env = self->callback.Env();
    const Napi::HandleScope scope(env);
    const napi_value argument = Napi::Boolean::New(env, goes_on);
    napi_make_callback(env, nullptr, env.Global(), self->callback.Value(), 1, &argument, nullptr);
    // There is no JavaScript below us to catch what the callback threw.
    napi_value thrown;
    if (env.IsExceptionPending() && napi_get_and_clear_last_exception(env, &thrown) == napi_ok) {
      napi_fatal_exception(env, thrown);
    }
  }

  // A worker's loop cannot close while it has handles, so its end waits for OnClosed.
  static void OnThreadEnd(napi_async_cleanup_hook_handle, void* data) {
    if (LoopWatch* watch = static_cast<Handle*>(data)->watch) watch->Stop();
  }

  static void OnClosed(uv_handle_t* poll) {
    auto* self = static_cast<Handle*>(poll->data);
    const napi_async_cleanup_hook_handle cleanup = self->cleanup;
    delete self;  // first, as the hook is what keeps the callback's environment alive
    if (cleanup != nullptr) napi_remove_async_cleanup_hook(cleanup);
  }
};

bool LoopWatch::Start(int fd, Drain drain, Napi::Function callback, Process process) {
  Stop();
  if (fd < 0) return false;
  const Napi::Env env = callback.Env();
  auto* handle = new Handle{{}, fd, drain, this, Napi::Persistent(callback), nullptr};
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) != napi_ok || uv_poll_init(loop, &handle->poll, fd) != 0) {
    close(fd);
    delete handle;
    return false;
  }

  handle_ = handle;
  handle->poll.data = handle;
  napi_add_async_cleanup_hook(env, Handle::OnThreadEnd, handle, &handle->cleanup);
  uv_poll_start(&handle->poll, UV_READABLE, Handle::OnReady);
  if (process == Process::kMayExit) uv_unref(reinterpret_cast<uv_handle_t*>(&handle->poll));
  return true;
}

void LoopWatch::Stop() {
  if (handle_ == nullptr) return;
  uv_close(reinterpret_cast<uv_handle_t*>(&handle_->poll), Handle::OnClosed);
  close(handle_->fd);
  handle_->watch = nullptr;
  handle_ = nullptr;
}

int LoopWatch::fd() const { return handle_ == nullptr ? -1 : handle_->fd; }

}  // namespace vmclock
