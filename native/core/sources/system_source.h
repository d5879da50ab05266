// The system clock, with the kernel's estimate of its error.
#pragma once

#include <cstdint>

#include "core/sources/kernel_estimate.h"
#include "core/sources/source.h"
#include "core/time/wall_bound.h"

namespace vmclock {

class SystemSource final : public Source {
 public:
  using KernelReader = Error (*)(timex*);

  explicit SystemSource(KernelReader read_kernel = ReadKernelEstimate)
      : read_kernel_(read_kernel) {}

  Claim Ask() override;
  bool ReadAgain(Reading* reading) override;

 private:
  WallBound AskKernel(int64_t* realtime_ns, Claim* claim);

  WallWindow window_;
  const KernelReader read_kernel_;
};

}  // namespace vmclock
