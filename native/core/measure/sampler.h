// The thread that polls a set of references, for every clock in the process that names them.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/measure/fresh_outlets.h"
#include "core/measure/own_host.h"
#include "core/measure/poller.h"
#include "core/page/page_reader.h"

namespace vmclock::measure {

// What a sampler measures.
struct Plan {
  const char* thread_name;

  // Equal for two plans exactly if one sampler can serve both.
  std::string key;

  // A reference may call `wake` from any thread and at any time, to end the sampler's sleep.
  std::function<References(const std::function<void()>& wake)> make_references;

  // How many of them must agree, if not a majority.
  std::optional<size_t> quorum = {};
};

// What the thread has found.
struct Findings {
  Timeline timeline;
  std::optional<Epoch> epoch;             // that all the samples were taken in, if there is a page
  int64_t measured_after_ns = INT64_MAX;  // on the monotonic clock
  Error page_error;                       // while the thread cannot check the page
  int64_t wander_ppb = 0;                 // that the timeline allows for
  uint64_t revision = 0;
};

class Sampler final : public std::enable_shared_from_this<Sampler>, private Host {
 public:
  // `page` is null if there is none, and is only used during this call.
  Sampler(const Plan& plan, const PageReader* page, const Settings& settings);

  // The thread holds the sampler until it has been stopped.
  Error Start();

  // The rest may be called from any thread, and none of it waits for a reference.

  // With no settings, it stops for good.
  void Configure(const std::optional<Settings>& settings);

  // Has the thread look at the page now.
  void Wake() const;

  Findings findings() const;
  std::vector<ReferenceReport> reports() const;  // in the order of the references

  const std::shared_ptr<FreshOutlets>& fresh_outlets() const { return fresh_outlets_; }

  // Equals `revision` in the latest findings.
  const std::atomic<uint64_t>& revision() const { return revision_; }

 private:
  class Alarm;

  void Run();

  int64_t MonotonicNs() const override { return OsClockNs(CLOCK_MONOTONIC); }
  Exchange ReadRawClock() const override { return measure::ReadRawClock(); }
  VmCheck CheckVm() override;
  void Publish() override;
  void AnnounceRound(uint64_t round) override { fresh_outlets_->BeginRound(round); }

  std::atomic<uint64_t> revision_{0};
  const std::shared_ptr<Alarm> alarm_;
  const std::shared_ptr<FreshOutlets> fresh_outlets_;

  mutable std::mutex mutex_;
  std::optional<Settings> settings_;  // empty once stopped
  Findings findings_;
  std::vector<ReferenceReport> reports_;

  // The thread's alone:
  const char* const thread_name_;
  Poller poller_;
  const std::string page_path_;
  PageReader page_;
  Findings next_;
  OwnHostCheck own_host_;
  int64_t resumed_ns_ = INT64_MIN;
};

}  // namespace vmclock::measure
