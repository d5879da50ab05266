// Which of the servers behind one name have a vote. A plain name is a pool with one member. Pure.
//
// A dead member gives up its vote, or two of them would leave the pool with no majority. The pool
// as a whole always keeps one, as a named server that is silent does.
#pragma once

#include <cstddef>
#include <vector>

#include "core/measure/ntp/address.h"
#include "core/measure/poll_scheduler.h"

namespace vmclock::ntp {

// lib/clock/sources/ntp/server-name.ts has the same number.
constexpr size_t kPoolMembers = 4;

class Pool {
 public:
  // Gives the new member's index. `scheduler` must last as long as the pool is used.
  size_t Join(measure::PollScheduler* scheduler);

  void NoteReply(size_t index);
  void NoteFailedPoll(size_t index);

  // An NTS member has failed to get its first keys. It is dead at once, as its next try is far off.
  void NoteNoKeys(size_t index) { members_[index].lacks_keys = true; }

  // A member that is still looking its name up, or trying for keys, counts as having an address.
  void set_has_address(size_t index, bool has_address) {
    members_[index].has_address = has_address;
  }

  bool HasVote(size_t index) const;

  // A server that has refused one member has refused this host, so no member uses it again.
  void Shun(const Address& address) { shunned_.push_back(address); }
  const std::vector<Address>& shunned() const { return shunned_; }

 private:
  struct Member {
    measure::PollScheduler* scheduler;
    bool has_address = true;
    bool lacks_keys = false;
    int failed_polls = 0;  // in a row

    bool alive() const;
  };

  std::vector<Member> members_;
  std::vector<Address> shunned_;
  bool has_answered_ = false;
};

}  // namespace vmclock::ntp
