// The ration of early polls, which are those sent before the poll interval is over. Pure.
//
// An early poll takes a token, and four regular polls put one back. So over time early polls add at
// most a quarter to the rest, however often they are asked for.
#pragma once

#include <algorithm>

namespace vmclock::measure {

class TokenBucket {
 public:
  // Whether a bucket of `capacity` tokens has one left.
  bool HasToken(int capacity) const { return polls_owed_ < capacity * kPollsPerToken; }

  void NoteEarlyPoll() { polls_owed_ += kPollsPerToken; }
  void NoteRegularPoll() { polls_owed_ = std::max(polls_owed_ - 1, 0); }

 private:
  static constexpr int kPollsPerToken = 4;

  int polls_owed_ = 0;  // the regular polls that would fill the bucket
};

}  // namespace vmclock::measure
