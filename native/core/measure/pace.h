// How often a server may be asked. Pure: it is told the time.
//
// Requests go in rounds. After a fresh start the gaps between rounds begin short and grow to the
// poll interval, since the counter's rate is known only as well as the span it was measured over.
#pragma once

#include <cstdint>

namespace vmclock::measure {

// What a kind of reference can bear.
struct Manners {
  int64_t shortest_poll_ns;
  int64_t shortest_gap_ns;
  int64_t first_gap_ns;
  int gap_growth;
  int early_rounds_on_credit;
};

class Pace {
 public:
  enum class Result { kAnswered, kUnusable, kLost, kRateLimited };

  explicit Pace(const Manners& manners) : manners_(manners) {}

  void set_manners(const Manners& manners) { manners_ = manners; }
  void set_wanted_poll_ns(int64_t poll_ns) { wanted_poll_ns_ = poll_ns; }

  // When the next round is due, on the monotonic clock.
  int64_t due_ns() const;

  void BeginPoll(int64_t now_ns);
  void EndPoll(int64_t now_ns, Result result);

  // Asks as soon as is polite, and then goes through the short gaps again.
  void Restart();

  // Goes through the short gaps again, unless it is still at them.
  void WarmUp();

  int64_t poll_ns() const;

  // Whether a poll should make do with one request.
  bool sparing() const { return slowed_poll_ns_ > 0; }

 private:
  void SlowDown();
  int64_t gap_ns() const;
  bool warming_up() const { return gap_ns() < poll_ns(); }

  Manners manners_;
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

}  // namespace vmclock::measure
