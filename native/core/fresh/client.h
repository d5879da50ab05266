// One clock's requests for fresh timestamps, and the thread that waits for their answers.
//
// Each request gets a ticket. Tickets go on rising when the clock changes its source or the side
// file is replaced, and the first answer from the new one serves all the earlier tickets.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "core/fresh/channel.h"

namespace vmclock {

// One thread uses it at a time. Each call takes the source's present reader, which may be null.
class FreshClient {
 public:
  // `on_answer` is called from another thread, perhaps even after this object has gone. If that
  // thread cannot start it is never called, so the caller has to poll as well.
  explicit FreshClient(std::function<void()> on_answer);
  FreshClient(const FreshClient&) = delete;
  FreshClient& operator=(const FreshClient&) = delete;
  ~FreshClient();

  // Returns the ticket. A request lapses, so repeat it every few milliseconds while callers wait.
  uint64_t Ask(const std::shared_ptr<FreshReader>& reader);

  // The latest answer, whose `round` is the highest ticket that it serves.
  FreshAnswer Answer(const std::shared_ptr<FreshReader>& reader);

 private:
  class Watch;

  std::optional<FreshState> Follow(const std::shared_ptr<FreshReader>& reader);
  uint64_t TicketOf(uint64_t round) const { return round - first_round_ + first_ticket_; }

  const std::shared_ptr<Watch> watch_;
  std::shared_ptr<FreshReader> reader_;
  uint64_t first_round_ = 0;  // that began after the reader was taken up
  uint64_t first_ticket_ = 0;
  uint64_t last_ticket_ = 0;
  uint64_t asked_round_ = 0;
  int64_t asked_at_ns_ = 0;  // on the monotonic clock
};

}  // namespace vmclock
