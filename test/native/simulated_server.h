// An NTP server and the path to it, for the simulated world.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>

#include "core/measure/ntp/server.h"

namespace vmclock::measure {

constexpr int64_t kPatienceNs = 400 * kNsPerMs;

// The fields in which a reply states an error. They hold it only to within a few microseconds.
struct ErrorFields {
  explicit ErrorFields(int64_t least_ns) : root_delay((least_ns - 1) * (1 << 17) / kNsPerSec) {
    while (ns() < least_ns) precision++;
  }

  int64_t ns() const { return CeilNs(root_delay, 17) + CeilNs(1, -precision); }
  static int64_t CeilNs(int64_t amount, int bits) { return ((amount * kNsPerSec - 1) >> bits) + 1; }

  int64_t root_delay;
  int precision = -30;
};

struct SimulatedServer {
  // Its path.
  bool is_public = false;  // set before the world first runs
  int64_t outbound_ns = 5000;
  int64_t inbound_ns = 5000;
  int64_t jitter_ns = 0;  // the most that is added to each
  int64_t late_ns = 0;    // added to the way back of one reply in `late_one_in`
  int64_t late_one_in = 1;
  int64_t loses_one_in = INT32_MAX;
  bool silent = false;
  int send_error = 0;     // an errno of this host's, with which no packet is sent
  int network_error = 0;  // one that comes back in place of the reply

  // Its clock.
  int64_t error_ns = 954;  // as it claims, rounded up to fit ErrorFields
  int64_t offset_ns = 0;
  int64_t slew_ppb = 0;
  int64_t noise_ns = 0;   // the most that is added to each reading
  int64_t glitch_ns = 0;  // added to its next reply alone
  int leap_sign = 0;
  uint32_t reference_id = 0;
  bool unsynchronized = false;
  const char* kiss = nullptr;

  int requests = 0;
  int replies = 0;  // that the client has used

  const PollLimits& limits() const { return is_public ? ntp::kPublic : ntp::kLocal; }
  int64_t longest_trip_ns() const { return outbound_ns + inbound_ns + 2 * jitter_ns + late_ns; }

  // A poll that was slow is repeated at once, and each has up to two requests.
  int64_t longest_poll_ns() const {
    const bool loses = loses_one_in < INT32_MAX || silent;
    return 4 * longest_trip_ns() + limits().first_gap_ns + (loses ? kPatienceNs : 0);
  }

  // Its clock reads between `time_ns` and a nanosecond later.
  ntp::Packet ReplyTo(const ntp::Packet& request, int64_t time_ns) const {
    ntp::Packet reply = {};
    const auto put = [&](size_t at, size_t size, uint64_t value) {
      for (size_t i = 0; i < size; i++) reply[at + i] = value >> 8 * (size - 1 - i) & 0xff;
    };
    const int leap = unsynchronized ? 3 : leap_sign < 0 ? 2 : leap_sign;
    const ErrorFields error(error_ns);
    put(0, 1, leap << 6 | 4 << 3 | 4);
    put(1, 1, kiss || unsynchronized ? 0 : 1);
    put(3, 1, error.precision);
    put(4, 4, error.root_delay);
    put(12, 4, unsynchronized ? 0 : reference_id);
    if (kiss) std::memcpy(&reply[12], kiss, 4);
    std::memcpy(&reply[24], &request[40], 8);
    const Int128 half_ns_since_1900 = 2 * (time_ns + Int128{2'208'988'800} * kNsPerSec) + 1;
    for (const size_t at : {32, 40}) {
      put(at, 8, static_cast<uint64_t>((half_ns_since_1900 << 31) / kNsPerSec));
    }
    return reply;
  }
};

}  // namespace vmclock::measure
