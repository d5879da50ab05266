// The system clock, with the kernel's estimate of its error.
#pragma once

#include <cstdint>
#include <optional>

#include "core/sources/kernel_estimate.h"
#include "core/sources/source.h"
#include "core/time/wall_bound.h"

namespace vmclock {

class SystemSource final : public Source {
 public:
  using KernelReader = Error (*)(timex*);

  explicit SystemSource(KernelReader read_kernel = ReadKernelEstimate)
      : read_kernel_(read_kernel) {}

  Claim Query() override;
  bool ReadAgain(Reading* reading) override;
  FreshOffer OfferFresh() override { return {FreshSupport::kSystemClock}; }
  Tracking Track() const override { return tracking_; }

 private:
  WallBound QueryKernel(int64_t* realtime_ns, Claim* claim);

  WallWindow window_;
  Tracking tracking_;
  std::optional<timex> zeroed_;  // the latest estimate, if its maxerror was seen to start from zero
  const KernelReader read_kernel_;
};

}  // namespace vmclock
