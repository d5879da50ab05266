// A PTP hardware clock as a reference: polls it, and turns what it shows into UTC with an error.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/measure/phc/device.h"
#include "core/measure/phc/leap_list.h"
#include "core/measure/phc/read_budget.h"
#include "core/measure/phc/utc.h"
#include "core/measure/sampler.h"
#include "core/page/page_reader.h"

namespace vmclock::phc {

struct Config {
  Identity identity;
  std::string page_path;  // of the VMClock page that gives its error and offset; empty if none does
  int64_t added_error_ns = 0;
  Offset offset;
  std::string leap_path;
  bool leap_path_is_named = false;
  int64_t shortest_poll_ns = 0;     // for a device that limits its reads
  bool runs_through_pause = false;  // whether each read comes from outside the VM
};

measure::Plan PlanOf(const Config& config);

class HardwareClock final : public measure::Reference {
 public:
  HardwareClock(const Config& config, std::unique_ptr<Observer> device, ReadBudget* poll_budget,
                uint32_t jitter_seed);

  std::optional<measure::Exchange> Collect(int64_t now_ns) override;
  int64_t due_ns() const override;
  FreshSupport fresh_support() const override;
  int64_t fresh_slot_ns() const override;
  void SendFresh(uint64_t round, int64_t /*now_ns*/) override { fresh_round_ = round; }
  std::optional<measure::FreshExchange> CollectFresh(int64_t now_ns) override;
  measure::SelfReport report() const override { return report_; }

 private:
  bool is_limited() const { return config_.shortest_poll_ns > 0; }
  measure::Exchange ExchangeOf(const Observation& utc) const;
  Problem ObserveUtc(Observation* observation);
  Problem ConvertByPage(Observation* observation);

  const Config config_;
  const std::unique_ptr<Observer> device_;
  ReadBudget* const poll_budget_;
  PageReader page_;
  LeapFile leap_file_;
  OffsetCheck offset_check_;
  measure::SelfReport report_;
  std::optional<uint64_t> fresh_round_;  // whose read is due
};

}  // namespace vmclock::phc
