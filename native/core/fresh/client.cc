#include "core/fresh/client.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "core/os_clock.h"
#include "core/thread.h"

namespace vmclock {
namespace {

// A request is made again after this long, since a daemon that has restarted never saw it.
constexpr int64_t kAskAgainAfterNs = 8 * kNsPerMs;

// The thread stops waiting for a request that has not been repeated for this long.
constexpr int64_t kWatchForNs = 100 * kNsPerMs;

// Any process that maps the side file can move a sleeper off its futex, so no sleep is longer.
constexpr int64_t kLongestSleepNs = 4 * kNsPerMs;

}  // namespace

class FreshClient::Watch : public std::enable_shared_from_this<Watch> {
 public:
  explicit Watch(std::function<void()> on_answer) : on_answer_(std::move(on_answer)) {}

  // Tells of each answer from `reader` above `answered`, up to that of `round`.
  void Await(std::shared_ptr<FreshReader> reader, uint64_t answered, uint64_t round,
             int64_t now_ns) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (reader != reader_) told_round_ = answered;
    reader_ = std::move(reader);
    round_ = round;
    until_ns_ = now_ns + kWatchForNs;
    lock.unlock();
    changed_.notify_one();
    if (!started_)
      started_ = !StartThread("vmclock-fresh", [self = shared_from_this()] { self->Run(); });
  }

  void Stop() {
    const std::lock_guard<std::mutex> lock(mutex_);
    stopped_ = true;
    changed_.notify_one();
  }

 private:
  void Run() {
    std::unique_lock<std::mutex> lock(mutex_);
    for (;;) {
      changed_.wait(lock, [this] { return stopped_ || reader_; });
      if (stopped_) return;
      const std::shared_ptr<FreshReader> reader = reader_;
      const std::optional<FreshState> state = reader->Read();
      const uint64_t answered = state ? state->answer.round : 0;
      const bool is_news = std::exchange(told_round_, answered) < answered;
      const bool done = !state || answered >= round_ || OsClockNs(CLOCK_MONOTONIC) > until_ns_;
      if (done) reader_.reset();

      lock.unlock();
      if (is_news) on_answer_();
      if (!done) reader->AwaitOtherThan(answered, kLongestSleepNs);
      lock.lock();
    }
  }

  const std::function<void()> on_answer_;
  bool started_ = false;  // only the client's thread uses this

  std::mutex mutex_;
  std::condition_variable changed_;
  bool stopped_ = false;
  std::shared_ptr<FreshReader> reader_;  // null while there is nothing to wait for
  uint64_t round_ = 0;
  uint64_t told_round_ = 0;
  int64_t until_ns_ = 0;
};

FreshClient::FreshClient(std::function<void()> on_answer)
    : watch_(std::make_shared<Watch>(std::move(on_answer))) {}

FreshClient::~FreshClient() { watch_->Stop(); }

uint64_t FreshClient::Ask(const std::shared_ptr<FreshReader>& reader) {
  const std::optional<FreshState> state = Follow(reader);
  if (!state) return last_ticket_ + 1;

  const uint64_t round = state->begun + 1;
  const int64_t now_ns = OsClockNs(CLOCK_MONOTONIC);
  if (round != asked_round_ || now_ns - asked_at_ns_ >= kAskAgainAfterNs) {
    asked_round_ = round;
    asked_at_ns_ = now_ns;
    reader->Ask();
    watch_->Await(reader, state->answer.round, round, now_ns);
  }
  return last_ticket_ = TicketOf(round);
}

FreshAnswer FreshClient::Answer(const std::shared_ptr<FreshReader>& reader) {
  const std::optional<FreshState> state = Follow(reader);
  if (!state || state->answer.round < first_round_) return {};
  return {TicketOf(state->answer.round), state->answer.latest_ns};
}

// Reads the record, and starts a new run of tickets if it is not the one that was read before.
std::optional<FreshState> FreshClient::Follow(const std::shared_ptr<FreshReader>& reader) {
  const std::optional<FreshState> state = reader ? reader->Read() : std::nullopt;
  if (!state) {
    reader_.reset();
  } else if (reader != reader_ || state->begun + 1 < std::max(first_round_, asked_round_)) {
    reader_ = reader;
    first_round_ = state->begun + 1;
    first_ticket_ = ++last_ticket_;
    asked_round_ = 0;
  }
  return state;
}

}  // namespace vmclock
