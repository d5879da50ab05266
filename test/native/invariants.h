// What must hold for any bytes at all. The fuzzer and the tests share these; each function returns
// the rule that was broken, or null.
#pragma once

#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <vector>

#include "core/clockbound/maths.h"
#include "core/measure/majority.h"
#include "core/measure/ntp/packet.h"
#include "core/sources/kernel_estimate.h"
#include "core/time/timeline.h"

namespace vmclock {

inline const char* BrokenBy(const Reading& reading) {
  if (!IsBounded(reading.status)) {
    const bool whole = reading.earliest_ns == INT64_MIN && reading.latest_ns == INT64_MAX;
    return whole ? nullptr : "no bound means the whole range";
  }
  const bool ordered = reading.has_estimate && reading.earliest_ns <= reading.estimate_ns &&
                       reading.estimate_ns <= reading.latest_ns;
  return ordered ? nullptr : "the estimate lies inside the interval";
}

// `step` picks a second reading on the ramp that starts at `counter`.
inline const char* BrokenBy(const Timeline& timeline, uint64_t counter, uint32_t step) {
  const Reading live = timeline.AtLive(counter);
  if (const char* rule = BrokenBy(live)) return rule;
  if (const char* rule = BrokenBy(timeline.At(counter))) return rule;
  if (!IsBounded(live.status)) return nullptr;

  const Ramp ramp = timeline.RampFrom(counter);
  for (const uint64_t later : {counter, counter + (step >> 2)}) {
    Reading quick;
    if (!ramp.Read(later, &quick)) continue;
    const Reading slow = timeline.AtLive(later);
    if (quick.earliest_ns != slow.earliest_ns || quick.estimate_ns != slow.estimate_ns ||
        quick.latest_ns != slow.latest_ns || quick.status != slow.status) {
      return "a ramp gives exactly what its timeline gives";
    }
  }
  return nullptr;
}

// The page's formula in floating point: coarse, but it shares nothing with the real code.
inline bool NearFormula(const Page& page, uint64_t counter, const Reading& reading) {
  const long double ticks = static_cast<int64_t>(counter - page.counter_value);
  const long double unit_ns = std::ldexp(1e9L, -64 - page.counter_period_shift);
  const long double start_ns = (page.time_sec + std::ldexp(1.0L * page.time_frac_sec, -64)) * 1e9L;
  const long double time_ns = start_ns + page.counter_period_frac_sec * unit_ns * ticks;
  const long double error_ns =
      page.time_maxerror_nanosec +
      page.counter_period_maxerror_rate_frac_sec * unit_ns * std::fabs(ticks);
  const long double slack_ns = 8 + (start_ns + error_ns) * 1e-18L;
  return std::fabs(reading.earliest_ns - (time_ns - error_ns)) <= slack_ns &&
         std::fabs(reading.latest_ns - (time_ns + error_ns)) <= slack_ns;
}

inline const char* BrokenBy(const Page& page, uint64_t counter, uint32_t step) {
  for (const Timescale timescale :
       {Timescale::kUtc, Timescale::kTai, Timescale::kSmeared, Timescale::kMonotonic}) {
    Timeline timeline;
    if (TimelineOf(page, timescale, &timeline)) continue;
    if (const char* rule = BrokenBy(timeline, counter, step)) return rule;

    const Reading reading = timeline.At(counter);
    const bool unconverted = timescale == Timescale::kMonotonic ||
                             (timescale == Timescale::kTai && page.time_type == kTimeTai);
    if (unconverted && IsBounded(reading.status) && !NearFormula(page, counter, reading)) {
      return "the interval follows the formula";
    }
  }
  return nullptr;
}

// `now` is the counter for version 3, and both of the kernel's clocks for version 2.
inline const char* BrokenBy(const ClockBoundRecord& record, uint64_t now, uint32_t step) {
  if (CheckClaim(record.claim())) return nullptr;
  if (!record.is_v2()) return BrokenBy(TimelineOf(record.v3), now, step);

  const auto now_ns = static_cast<int64_t>(now >> 1);
  const WallBound bound = BoundOf(record.v2, now_ns);
  if (IsBounded(bound.status) && bound.error_ns < record.v2.claim.bound_ns) {
    return "the error is at least the daemon's";
  }
  return BrokenBy(bound.At(now_ns));
}

// Takes as many NTP replies as `bytes` holds, from two servers in turn, each `step` ticks later.
inline const char* BrokenByReplies(const uint8_t* bytes, size_t size_bytes, uint64_t counter,
                                   uint32_t step) {
  const measure::RateLimits limits{
      measure::WidenedByPpb({Int128{1} << 64, Int128{1} << 64}, 1'000'000),
      measure::WidenedByPpb({Int128{1} << 64, Int128{1} << 64}, 100'000), 15'000};
  measure::ReferenceFilter histories[2];
  for (size_t at = 0; at < size_bytes; at += sizeof(ntp::Packet), counter += step) {
    ntp::Reply reply;
    if (ntp::Parse(bytes + at, size_bytes - at, 0, &reply) != ntp::NtpError::kNone) continue;
    if (reply.error_ns <= 0 || reply.error_ns >= 16 * kNsPerSec)
      return "a reply has an error in range";
    histories[at / sizeof(ntp::Packet) % 2].Add({counter, counter + step % 1000, reply.receive_ns,
                                                 reply.transmit_ns, reply.error_ns, LeapOf(reply)},
                                                limits);
  }
  for (const std::vector<measure::Voter>& voters :
       {std::vector<measure::Voter>{{histories, true, 1}},
        {{histories, true, 1}, {histories + 1, size_bytes % 2 == 0, 1}}}) {
    const Timeline timeline = measure::Vote(voters, {voters.size(), {}}, limits).timeline;
    if (const char* rule = BrokenBy(timeline, counter, step)) return rule;
  }
  return nullptr;
}

}  // namespace vmclock
