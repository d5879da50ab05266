// How much slower a server is polled because it has sent RATE replies. Pure: it is told the time.
#pragma once

#include <cstdint>

namespace vmclock::measure {

class Slowdown {
 public:
  // Doubles the poll interval, `times` times.
  void Increase(int times, int64_t usual_poll_ns, int64_t now_ns);

  // Makes each doubling last longer, for a sign that the server's limit is still exceeded.
  void Prolong();

  // Undoes one doubling, if it has lasted long enough.
  void NoteAnswer(int64_t now_ns);

  bool active() const { return doublings_ > 0; }
  int64_t PollNs(int64_t usual_poll_ns) const;

 private:
  int64_t hold_ns() const;

  int doublings_ = 0;
  int recent_requests_ = 0;  // to slow down
  int64_t changed_ns_ = INT64_MIN / 2;
};

// `ns` * `factor` ^ `times`, but no more than `limit_ns`.
int64_t Grown(int64_t ns, int factor, int times, int64_t limit_ns);

}  // namespace vmclock::measure
