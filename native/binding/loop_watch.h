// Calls JavaScript from the event loop whenever a descriptor is ready. Node-API cannot add a
// descriptor to the loop, and only Node has libuv, so a thread does the waiting.
#pragma once

#include <napi.h>

#include <functional>
#include <memory>

namespace vmclock {

class LoopWatch {
 public:
  enum class Drained { kYes, kNotYet, kNever };

  // Reads `fd` so that it is no longer ready, on the watch's thread. kNever ends the watch.
  using Drain = Drained (*)(int fd);

  LoopWatch() = default;
  LoopWatch(const LoopWatch&) = delete;
  LoopWatch& operator=(const LoopWatch&) = delete;
  ~LoopWatch() { Stop(); }

  // Takes over `fd`, even on failure. `callback` is told whether the watch goes on. `owner` is what
  // async hooks see, such as the one by which jest looks for open handles.
  bool Start(int fd, Drain drain, Napi::Object owner, Napi::Function callback);

  // With no descriptor. Any thread may call the result at any time, to have `callback` called.
  std::function<void()> Start(Napi::Object owner, Napi::Function callback);

  void Stop();

  // A new watch does not keep the process alive.
  void KeepProcessAlive(Napi::Env env, bool keep);
  bool keeps_process_alive() const { return keeps_process_alive_; }

  // -1 once stopped.
  int fd() const;

 private:
  // Shared with the thread and the runtime, either of which may still use it after Stop.
  class Relay;
  std::shared_ptr<Relay> relay_;
  bool keeps_process_alive_ = false;
};

}  // namespace vmclock
