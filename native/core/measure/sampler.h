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

#include "core/measure/reference.h"
#include "core/measure/reference_set.h"
#include "core/page/page_reader.h"

namespace vmclock::measure {

using References = std::vector<std::unique_ptr<Reference>>;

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

// What the clocks that share a sampler may differ in.
struct Settings {
  int64_t poll_ns;
  int64_t wander_ppb;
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

// How one reference is doing, for diagnostics.
struct ReferenceReport {
  SelfReport own;
  bool agrees = false;
  int64_t poll_ns = 0;
  uint64_t contradictions = 0;
  bool disputes_rate = false;        // the witness rules out the rate that it gives,
  bool overrules_raw_clock = false;  // and it is believed all the same
  std::optional<Exchange> latest;
  int64_t latest_at_ns = 0;  // on the monotonic clock
};

class Sampler : public std::enable_shared_from_this<Sampler> {
 public:
  // `page_path` is empty if there is no page.
  Sampler(const Plan& plan, std::string page_path, const Settings& settings);

  // The thread holds the sampler until it has been stopped.
  Error Start();

  // The rest may be called from any thread, and none of it waits for a reference.

  // With no settings, it stops for good.
  void Configure(const std::optional<Settings>& settings);

  // Has the thread look at the page now.
  void Wake() const;

  Findings findings() const;
  std::vector<ReferenceReport> reports() const;  // in the order of the references

  // Equals `revision` in the latest findings.
  const std::atomic<uint64_t>& revision() const { return revision_; }

 private:
  class WakeEvent;

  void Run();
  void Measure(const Settings& settings);
  bool CheckSameMachine();
  void Publish(const RateLimits& limits);
  void Sleep();

  std::atomic<uint64_t> revision_{0};
  const std::shared_ptr<WakeEvent> wake_event_;

  mutable std::mutex mutex_;
  std::optional<Settings> settings_;  // empty once stopped
  Findings findings_;
  std::vector<ReferenceReport> reports_;

  // The thread's alone:
  const char* const thread_name_;
  const std::optional<size_t> quorum_;
  const References references_;
  ReferenceSet reference_set_;
  RawClockCheck raw_clock_;
  const std::string page_path_;
  PageReader page_;
  Findings next_;
  int64_t resumed_ns_ = INT64_MIN;
  bool disrupted_ = false;  // and not yet recovered
};

}  // namespace vmclock::measure
