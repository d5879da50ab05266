// What one reference's exchanges say of the time. Pure, and rounded outward.
//
// A reference is sometimes wrong, and its mistake must not come out larger or longer than it went
// in. docs/algorithm.md has the rules that see to that.
#pragma once

#include <cstdint>
#include <optional>

#include "core/measure/range.h"
#include "core/measure/rate.h"
#include "core/measure/raw_clock_check.h"
#include "core/measure/slow_replies.h"
#include "core/measure/window.h"

namespace vmclock::measure {

struct Estimate {
  Range time_ns;
  Range period_q64;  // the wander included
  PossibleLeap leap;
  bool confirmed;  // if not, it can take a bound away but cannot give one
};

class ReferenceFilter {
 public:
  enum class Outcome {
    kAdded,
    kSkipped,       // it may lie in a leap second, so what its times mean is unclear
    kSetAside,      // it was held up, and counts as lost
    kBegun,         // it is the first, and another has to agree with it
    kNarrower,      // it is so much narrower than the bound that the next has to confirm it
    kUnsteady,      // it fits the bound but ends a steady run, and the next has to confirm it
    kContradicted,  // it cannot be true together with the bound, which is gone
  };

  Outcome Add(const Exchange& exchange, const RateLimits& limits);

  // Whether ending the poll would make the bound much wider.
  bool PollIsSlow() const { return window_.PollIsSlow(); }

  // True if the path has proved slower than it was, so that the next reply will be used.
  bool EndPoll();

  // For when something else hints at a pause. It is unconfirmed until its next exchange.
  void Unconfirm() { confirmed_ = false; }

  // For a counter reading that is not before the latest exchange. `overdue_ns` is the age of that
  // exchange if the next is overdue or lost, and otherwise zero.
  std::optional<Estimate> At(uint64_t counter, const RateLimits& limits,
                             int64_t overdue_ns = 0) const;

  // The greatest `overdue_ns` at which the measured rate is still trusted, if there is a limit.
  std::optional<int64_t> RateTrustedForNs() const;

  const std::optional<Exchange>& latest() const { return latest_; }
  const PossibleLeap& possible_leap() const { return leap_; }
  bool confirmed() const { return confirmed_; }

  // Whether the exchanges give a rate that the raw clock rules out, and are believed all the same.
  bool overrules_raw_clock() const { return overrules_raw_clock_; }

  // Whether they give such a rate, and are not believed yet.
  bool AwaitsRate(const RateLimits& limits) const { return !PeriodQ64(limits); }

 private:
  void CoverPastLeap();
  bool IsHeldUp(const Exchange& exchange, const RateLimits& limits) const;
  void CoverStatedError(int64_t error_ns);
  bool AddToRate(const Exchange& exchange, const RateLimits& limits);
  Outcome Begin(const Exchange& exchange, const Range& time_ns);
  bool RateStandsAlone(const RateLimits& limits) const;
  bool RefutesRawClock(const RateLimits& limits) const;
  std::optional<Range> PeriodQ64(const RateLimits& limits) const;

  std::optional<Exchange> latest_;
  Window window_;
  int64_t covered_error_ns_ = 0;  // the reference's own error, as the window allows for it
  Rate rate_;
  SlowReplies slow_replies_;
  PossibleLeap leap_;
  bool overrules_raw_clock_ = false;

  std::optional<uint64_t> agreeing_since_;  // the receipt of the first that later ones agree with
  bool confirmed_ = false;
};

}  // namespace vmclock::measure
