// The thread that polls a set of servers, for every clock in the process that names them.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/measure/ntp/server.h"
#include "core/page/page_reader.h"

namespace vmclock::ntp {

// What the thread has found.
struct Findings {
  Timeline timeline;
  std::optional<Epoch> epoch;             // that all the samples were taken in, if there is a page
  int64_t measured_after_ns = INT64_MAX;  // on the monotonic clock
  Error page_error;                       // while the thread cannot check the page
  int64_t wander_ppb = 0;                 // that the timeline allows for
  uint64_t revision = 0;
};

class Sampler : public std::enable_shared_from_this<Sampler> {
 public:
  // `page_path` is empty if there is no page.
  Sampler(const std::vector<ServerName>& names, std::string page_path, const Settings& settings);

  // The thread holds the sampler until it has been stopped.
  Error Start();

  // The rest may be called from any thread, and none of it waits for the network.

  // With no settings, it stops for good.
  void Configure(const std::optional<Settings>& settings);

  // Has the thread look at the page now.
  void Wake() const;

  Findings findings() const;
  std::vector<ServerReport> reports() const;  // in the order of the names

  // Equals `revision` in the latest findings.
  const std::atomic<uint64_t>& revision() const { return revision_; }

 private:
  class WakeEvent;

  void Run();
  void CheckSameMachine(int64_t now_ns);
  void Publish(const Settings& settings);
  void Listen();

  std::atomic<uint64_t> revision_{0};
  const std::shared_ptr<WakeEvent> wake_event_;

  mutable std::mutex mutex_;
  std::optional<Settings> settings_;  // empty once stopped
  Findings findings_;
  std::vector<ServerReport> reports_;

  // The thread's alone:
  std::vector<std::unique_ptr<Server>> servers_;
  const std::string page_path_;
  PageReader page_;
  Findings next_;
  int64_t resumed_ns_ = INT64_MIN;
  bool disrupted_ = false;  // and not yet recovered
};

}  // namespace vmclock::ntp
