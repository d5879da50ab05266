// The cookies that go with one pair of keys, and how many more to ask for. Pure.
#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "core/measure/nts/bytes.h"

namespace vmclock::nts {

class CookieStore {
 public:
  static constexpr size_t kCapacity = 8;

  struct Use {
    Bytes cookie;
    size_t placeholders = 0;
  };

  // There must be at least one.
  explicit CookieStore(const std::vector<Bytes>& cookies) { Refill(cookies); }

  // For one request. When no unused cookie is left it gives the last one again, as the RFC allows,
  // so an outage of any length needs no new key exchange.
  Use Take();

  // For each authentic reply, with the cookies that it holds.
  void Refill(const std::vector<Bytes>& cookies);

 private:
  std::deque<Bytes> unused_;  // the oldest first
  Use latest_;
  bool latest_was_answered_ = true;

  // Some paths drop long packets, so a loss lowers this limit, and a run of replies raises it.
  size_t most_placeholders_ = kCapacity - 1;
  int replies_in_run_ = 0;
};

}  // namespace vmclock::nts
