// What a run of exchanges with one steady clock proves of the counter's rate. Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/measure/range.h"

namespace vmclock::measure {

class Rate {
 public:
  // False if the reference's clock has stepped or changed its own rate, even within the error that
  // it gives. The run then begins again with this exchange.
  bool Add(const Exchange& exchange, int64_t wander_ppb);

  // The counter's mean period, if every exchange is true. Neither of these includes the wander.
  const Range& proven_q64() const { return proven_q64_; }

  // The same, even if one exchange is false or the run has one step that the delays hide. Either
  // would put an error into the rate, and that grows without limit once the reference is silent.
  const Range& robust_q64() const { return robust_q64_; }

  size_t size() const { return run_.size(); }
  int64_t span_ns() const { return run_.empty() ? 0 : run_.back().last_ns - run_.front().last_ns; }
  int64_t span_ticks() const {
    return run_.empty() ? 0 : Ticks(run_.front().received, run_.back().received);
  }

 private:
  Range MeanPeriodQ64(size_t begin, size_t end, int error_divisor = 1) const;
  size_t Middle() const;
  void Thin();

  std::vector<Exchange> run_;
  Range proven_q64_ = kAnyPeriod;
  Range robust_q64_ = kAnyPeriod;
};

}  // namespace vmclock::measure
