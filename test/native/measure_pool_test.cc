// Which members of a pool have a vote. test/clock/ntp/pools.test.ts has pools on real sockets.
#include <doctest/doctest.h>

#include <vector>

#include "core/measure/ntp/server.h"

namespace vmclock::ntp {
namespace {

using Result = measure::PollScheduler::Result;

class Members {
 public:
  Members() {
    for (measure::PollScheduler& scheduler : schedulers_) pool_.Join(&scheduler);
  }

  void Answer(size_t index) {
    pool_.NoteReply(index);
    schedulers_[index].EndPoll(0, Result::kAnswered);
  }

  void Miss(size_t index, int polls) {
    for (int i = 0; i < polls; i++) pool_.NoteFailedPoll(index);
    schedulers_[index].EndPoll(0, Result::kLost);
  }

  int votes() const {
    int votes = 0;
    for (size_t i = 0; i < kPoolMembers; i++) votes += pool_.HasVote(i);
    return votes;
  }

 private:
  std::vector<measure::PollScheduler> schedulers_{kPoolMembers, {kLocal, 1}};
  Pool pool_;
};

TEST_CASE("a member of a pool has a vote until it has missed three polls") {
  Members members;
  members.Miss(0, 2);
  CHECK(members.votes() == 4);
  members.Miss(0, 1);
  members.Answer(1);
  CHECK(members.votes() == 3);
}

TEST_CASE("a dead pool has one vote, and the first member to come back is not believed alone") {
  for (const int missed_by_first : {2, 3}) {
    Members members;
    for (size_t i = 0; i < kPoolMembers; i++) members.Miss(i, i == 2 ? missed_by_first : 3);
    CHECK(members.votes() == 1);
    members.Answer(2);
    CHECK(members.votes() == 4);
  }
}

}  // namespace
}  // namespace vmclock::ntp
