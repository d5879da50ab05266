#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

namespace vmclock {

// Calls `write(1)`, `write(2)` and so on, while two threads each call `read()` for the number that
// they see: 0 for a failed read and -1 for a torn one. Returns how many were torn or went backward.
template <typename Write, typename MakeRead>
int Race(Write write, MakeRead make_read) {
  std::atomic<int> readers_left{2}, wrong{0};
  const auto follow = [&] {
    auto read = make_read();
    int64_t last = 0;
    for (int reads = 0, changes = 0; reads < 200'000 || changes < 100; reads++) {
      const int64_t seen = read();
      if (seen == 0) continue;
      wrong += seen < last;
      changes += seen != last;
      last = seen;
    }
    readers_left--;
  };
  std::thread first(follow), second(follow);
  for (uint64_t n = 1; readers_left > 0; n++) {
    write(n);
    if (n % 64 == 0) std::this_thread::yield();
  }
  first.join();
  second.join();
  return wrong;
}

}  // namespace vmclock
