#include "core/time/projection.h"

#include "core/os_clock.h"

namespace vmclock {
namespace {

Int128 Advance(const Projection& projection, Int128 slope_q64, int64_t ticks, Round round) {
  return projection.time_ns + ElapsedNs(slope_q64, ticks, round, projection.time_q64);
}

}  // namespace

// The product can need 160 bits, so the period's whole and fractional parts are multiplied apart.
Int128 ElapsedNs(Int128 period_q64, int64_t ticks, Round round, uint64_t fraction_q64) {
  const Int128 low_q64 = Int128{static_cast<uint64_t>(period_q64)} * ticks + fraction_q64;
  const bool carry = round == Round::kUp && static_cast<uint64_t>(low_q64) != 0;
  return (period_q64 >> 64) * ticks + (low_q64 >> 64) + carry;
}

Period ShiftOut(Int128 amount_q64, uint8_t shift) {
  // Shifting by the type's width or more is undefined, and after 100 bits nothing is left anyway.
  const int bits = shift < 100 ? shift : 100;
  const Int128 floor_q64 = amount_q64 >> bits;
  return {floor_q64, floor_q64 + (floor_q64 << bits != amount_q64)};
}

Period PeriodOf(uint64_t fraction, uint8_t shift) {
  return ShiftOut(Int128{fraction} * kNsPerSec, shift);
}

Span Project(const Projection& projection, uint64_t counter) {
  const auto ticks = static_cast<int64_t>(counter - projection.counter);
  const Int128 period_q64 = projection.period_q64;
  const Int128 spread_q64 = ticks < 0 ? -projection.error_rate_q64 : projection.error_rate_q64;
  return {Advance(projection, period_q64 - spread_q64, ticks, Round::kDown) - projection.error_ns,
          Advance(projection, period_q64, ticks, Round::kDown),
          Advance(projection, period_q64 + spread_q64, ticks, Round::kUp) + projection.error_ns};
}

Ramp::Ramp(const Projection& projection, Int128 offset_ns, uint64_t start, uint64_t length_ticks,
           Status status)
    : start_(start), length_ticks_(length_ticks), status_(status) {
  const auto line = [&](Int128 error_ns, Int128 error_rate_q64) {
    const auto whole_ns = static_cast<Uint128>(projection.time_ns + offset_ns + error_ns);
    const auto slope_q64 = static_cast<Uint128>(projection.period_q64 + error_rate_q64);
    return Line{(whole_ns << 64) + projection.time_q64 + slope_q64 * (start - projection.counter),
                slope_q64};
  };
  earliest_ = line(-Int128{projection.error_ns}, -projection.error_rate_q64);
  estimate_ = line(0, 0);
  latest_ = line(projection.error_ns, projection.error_rate_q64);
  latest_.origin_q64 += UINT64_MAX;  // turns rounding down into rounding up
}

}  // namespace vmclock
