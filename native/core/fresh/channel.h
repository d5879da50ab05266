// The two ends of a FreshRecord. Any thread may use either.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "core/fresh/record.h"

namespace vmclock {

struct FreshState {
  FreshSupport support;
  uint64_t begun;
  FreshAnswer answer;
};

// Empty unless `record` is whole, and of our version.
std::optional<FreshState> ReadFreshRecord(const FreshRecord& record);

class FreshReader {
 public:
  virtual ~FreshReader() = default;

  // Has the writer begin another round, and keep trying for a short while to answer it.
  virtual void Ask() = 0;

  std::optional<FreshState> Read() const { return ReadFreshRecord(record()); }

  // Sleeps until the answered round is no longer `round`, but for no more than `longest_ns`.
  void AwaitOtherThan(uint64_t round, int64_t longest_ns) const;

 protected:
  virtual const FreshRecord& record() const = 0;
};

class FreshWriter {
 public:
  explicit FreshWriter(FreshRecord* record = nullptr) : record_(record) {}

  // Call before any request of the round is sent. Returns the round's number.
  uint64_t BeginRound();

  // Ignored unless its round is above the last that was answered.
  void Answer(const FreshAnswer& answer);

  void set_support(FreshSupport support);
  void set_generations(uint16_t v3, uint16_t v2);

 protected:
  // With null, the calls above no longer touch any record.
  void WriteTo(FreshRecord* record);

 private:
  std::mutex mutex_;
  FreshRecord* record_;
};

// What a source has for callers that want a fresh timestamp.
struct FreshOffer {
  FreshSupport support;
  std::shared_ptr<FreshReader> reader = {};  // null if there is nobody to ask
};

}  // namespace vmclock
