// Calls JavaScript from the event loop whenever a descriptor is ready.
#pragma once

#include <napi.h>

namespace vmclock {

class LoopWatch {
 public:
  // Makes `fd` quiet again. False if it never will be, which ends the watch.
  using Drain = bool (*)(int fd);

  enum class Process { kMayExit, kKeptAlive };

  LoopWatch() = default;
  LoopWatch(const LoopWatch&) = delete;
  LoopWatch& operator=(const LoopWatch&) = delete;
  ~LoopWatch() { Stop(); }

  // Takes over `fd`, even on failure. `callback` is told whether the watch goes on.
  bool Start(int fd, Drain drain, Napi::Function callback, Process process);
  void Stop();

  // -1 once stopped.
  int fd() const;

 private:
  // libuv frees a handle later than we close it, so this part outlives the watch.
  struct Handle;
  Handle* handle_ = nullptr;
};

}  // namespace vmclock
