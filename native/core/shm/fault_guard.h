// Keeps the truncation of a mapped file from killing the process.
//
// Touching a mapping past its file's end raises SIGBUS. For a guarded range the handler maps zeros
// over it, notes the fault and lets the access run again, so guarded code pays nothing until then.
// Any other SIGBUS goes to whoever handled it before.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace vmclock {

// Guards are recycled and never freed, so the handler can walk them without a lock.
class FaultGuard {
 public:
  static FaultGuard* Acquire(void* begin, size_t length_bytes);

  // Call before the range is unmapped.
  void Release();

  // Whether zeros have replaced the file, which voids every access since the last Clear().
  bool faulted() const {
    // Pairs with the handler's store on this thread: no guarded access may move below this check.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return faulted_.load(std::memory_order_relaxed);
  }

  void Clear() { faulted_.store(false); }

  // For the signal handler: if a guard covers `address`, makes that address safe to touch.
  static bool Absorb(uintptr_t address);

 private:
  static FaultGuard* Claim();

  std::atomic<bool> claimed_{true};
  std::atomic<bool> faulted_{false};
  std::atomic<uintptr_t> begin_{0};
  std::atomic<size_t> length_bytes_{0};
  FaultGuard* next_ = nullptr;
};

}  // namespace vmclock
