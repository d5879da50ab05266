#include "core/measure/ntp/packet.h"

#include <algorithm>
#include <cstring>

#include "core/os_clock.h"
#include "core/time/calendar.h"

namespace vmclock::ntp {
namespace {

constexpr size_t kStratumAt = 1;
constexpr size_t kPrecisionAt = 3;
constexpr size_t kRootDelayAt = 4;
constexpr size_t kRootDispersionAt = 8;
constexpr size_t kReferenceIdAt = 12;  // or a kiss-o'-death's code
constexpr size_t kOriginAt = 24;
constexpr size_t kReceiveAt = 32;
constexpr size_t kTransmitAt = 40;

constexpr int kVersion = 4;
constexpr int kModeClient = 3;
constexpr int kModeServer = 4;
constexpr int kLeapInsert = 1;
constexpr int kLeapDelete = 2;
constexpr int kLeapUnsynchronized = 3;
constexpr int kStratumUnsynchronized = 16;

constexpr uint32_t kSecFrom1900To1970 = 2'208'988'800;
constexpr int64_t kLargestErrorNs = 16 * kNsPerSec;  // the protocol's way to say "no bound"
constexpr int kCoarsestPrecision = 4;

uint64_t BigEndian(const uint8_t* bytes, size_t count) {
  uint64_t value = 0;
  for (size_t i = 0; i < count; i++) value = value << 8 | bytes[i];
  return value;
}

// `amount` * 2^-bits seconds, for an amount below 2^34.
int64_t FloorNs(uint64_t amount, int bits) { return amount * kNsPerSec >> bits; }

int64_t CeilNs(uint64_t amount, int bits) {
  return (amount * kNsPerSec + (uint64_t{1} << bits) - 1) >> bits;
}

// The seconds wrap in 2036. Counted from 1970 in 32 bits they last until 2106, with no need to ask
// a system clock that may be wrong.
int64_t WholeNs(uint64_t timestamp) {
  return static_cast<uint32_t>((timestamp >> 32) - kSecFrom1900To1970) * kNsPerSec;
}

NtpError KissOf(const uint8_t* code) {
  const auto is = [&](const char* name) { return std::memcmp(code, name, 4) == 0; };
  if (is("RATE")) return NtpError::kSlowDown;
  if (is("DENY") || is("RSTR")) return NtpError::kDenied;
  // A server with no time also gives stratum 0, with one of these in place of a code.
  const bool has_no_time = is("INIT") || is("STEP") || BigEndian(code, 4) == 0;
  return has_no_time ? NtpError::kUnsynchronized : NtpError::kUnknownKiss;
}

ReferenceKind ReferenceKindOf(const uint8_t* bytes) {
  const uint8_t* id = bytes + kReferenceIdAt;
  const auto is = [&](const char* name) { return std::memcmp(id, name, 4) == 0; };
  // chrony and ntpd call their own clock 127.127.1.x, and chrony's x is 255 while it smooths.
  if (id[0] == 127 && id[1] == 127 && id[2] == 1)
    return id[3] == 255 ? ReferenceKind::kSmoothing : ReferenceKind::kOwnClock;
  // An orphan says 127.0.0.1. So does a server whose source is there, but that one has a delay.
  const bool orphan = BigEndian(id, 4) == 0x7f000001 && BigEndian(bytes + kRootDelayAt, 4) == 0;
  return orphan || is("LOOP") || is("LOCL") ? ReferenceKind::kOwnClock : ReferenceKind::kSource;
}

int64_t ErrorNsOf(const uint8_t* bytes) {
  const int precision =
      std::clamp<int>(static_cast<int8_t>(bytes[kPrecisionAt]), -30, kCoarsestPrecision);
  return CeilNs(BigEndian(bytes + kRootDelayAt, 4), 17) +
         CeilNs(BigEndian(bytes + kRootDispersionAt, 4), 16) +
         CeilNs(1 << kCoarsestPrecision, kCoarsestPrecision - precision);
}

}  // namespace

Packet RequestWith(uint64_t nonce) {
  Packet packet = {kVersion << 3 | kModeClient};
  for (size_t i = 0; i < 8; i++)
    packet[kTransmitAt + i] = static_cast<uint8_t>(nonce >> (56 - 8 * i));
  return packet;
}

NtpError Parse(const uint8_t* bytes, size_t size_bytes, uint64_t nonce, Reply* reply) {
  if (size_bytes < sizeof(Packet)) return NtpError::kShort;
  const int leap = bytes[0] >> 6, version = bytes[0] >> 3 & 7, mode = bytes[0] & 7;
  if (mode != kModeServer || version < 3 || version > kVersion) return NtpError::kWrongMode;
  if (BigEndian(bytes + kOriginAt, 8) != nonce) return NtpError::kReplayed;

  const int stratum = bytes[kStratumAt];
  if (stratum == 0) return KissOf(bytes + kReferenceIdAt);
  const int64_t error_ns = ErrorNsOf(bytes);
  if (leap == kLeapUnsynchronized || stratum >= kStratumUnsynchronized ||
      error_ns >= kLargestErrorNs) {
    return NtpError::kUnsynchronized;
  }

  const uint64_t receive = BigEndian(bytes + kReceiveAt, 8);
  const uint64_t transmit = BigEndian(bytes + kTransmitAt, 8);
  if (receive == 0 || transmit == 0 || static_cast<int64_t>(transmit - receive) < 0) {
    return NtpError::kImpossible;
  }
  *reply = {WholeNs(receive) + CeilNs(static_cast<uint32_t>(receive), 32),
            WholeNs(transmit) + FloorNs(static_cast<uint32_t>(transmit), 32),
            error_ns,
            (leap == kLeapInsert) - (leap == kLeapDelete),
            stratum,
            static_cast<uint32_t>(BigEndian(bytes + kReferenceIdAt, 4)),
            ReferenceKindOf(bytes),
            BigEndian(bytes + kRootDispersionAt, 4) != 0};
  return NtpError::kNone;
}

// The protocol's versions differ on whether an announcement is for the end of the day or of the
// month, so a leap is possible at each midnight while the announcement stands.
PossibleLeap LeapOf(const Reply& reply) {
  constexpr int64_t kNsPerDay = kSecPerDay * kNsPerSec;
  if (reply.leap_sign == 0) return {};
  const int64_t earliest_ns = reply.receive_ns - reply.error_ns - kNsPerSec;
  return {(earliest_ns / kNsPerDay + 1) * kNsPerDay, reply.leap_sign > 0, reply.leap_sign < 0};
}

}  // namespace vmclock::ntp
