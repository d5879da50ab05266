#include "core/measure/ntp/pool.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace vmclock::ntp {
namespace {

constexpr int kFailedPollsOfDeadMember = 3;

}  // namespace

size_t Pool::Join(measure::PollScheduler* scheduler) {
  members_.push_back({scheduler});
  return members_.size() - 1;
}

void Pool::NoteReply(size_t index) {
  // After an outage of the whole pool, the first member to answer must not be believed alone.
  const auto answers = [](const Member& each) {
    return each.alive() && each.scheduler->answering();
  };
  if (std::none_of(members_.begin(), members_.end(), answers)) {
    for (Member& member : members_) {
      member.failed_polls = 0;
      if (&member != &members_[index]) member.scheduler->Hurry();
    }
  }
  // Nor must the first to get keys. Only once, since the others' next try may be far off.
  if (!std::exchange(has_answered_, true) && members_[index].lacks_keys) {
    for (Member& member : members_) member.lacks_keys = false;
  }
  members_[index].lacks_keys = false;
  members_[index].failed_polls = 0;
}

void Pool::NoteFailedPoll(size_t index) {
  int& failed_polls = members_[index].failed_polls;
  failed_polls = std::min(failed_polls + 1, kFailedPollsOfDeadMember);
}

bool Pool::HasVote(size_t index) const {
  if (members_[index].alive()) return true;
  return index == 0 && std::none_of(members_.begin(), members_.end(), std::mem_fn(&Member::alive));
}

bool Pool::Member::alive() const {
  return has_address && !lacks_keys && failed_polls < kFailedPollsOfDeadMember;
}

}  // namespace vmclock::ntp
