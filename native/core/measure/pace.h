// How often a server may be asked. Pure: it is told the time.
//
// Requests go in rounds. After a fresh start the gaps between rounds begin short and grow to the
// poll interval, since the counter's rate is known only as well as the span it was measured over.
#pragma once

#include <cstdint>

namespace vmclock::ntp {

class Pace {
 public:
  // A local server is one on a loopback, link-local or private address.
  void Configure(bool local, int64_t wanted_poll_ns);

  // When the next round is due, on the monotonic clock.
  int64_t due_ns() const;

  void BeginRound(int64_t now_ns);
  void EndRound(int64_t now_ns, bool answered);

  // Asks as soon as is polite, and then goes through the short gaps again.
  void Restart();

  // Goes through the short gaps again, unless it is still at them.
  void WarmUp();

  // For a server that asks us to.
  void SlowDown();

  int64_t poll_ns() const;
  int64_t timeout_ns() const;
  int requests_per_round() const;

 private:
  int64_t gap_ns() const;
  bool warming_up() const { return gap_ns() < poll_ns(); }

  bool local_ = false;
  int64_t wanted_poll_ns_ = 0;
  int64_t slowed_poll_ns_ = 0;
  int rounds_ = 0;  // since the fresh start
  bool at_once_ = true;
  bool answered_ = true;
  int64_t began_ns_ = INT64_MIN / 2;
  int64_t ended_ns_ = INT64_MIN / 2;

  // Each early round is paid off by a few poll intervals, so that no run of restarts is a flood.
  int64_t paid_off_ns_ = 0;
};

}  // namespace vmclock::ntp
