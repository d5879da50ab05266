// NTP's packets (RFC 5905), as far as a client that only measures needs them. Pure.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/codes.h"
#include "core/time/possible_leap.h"

namespace vmclock::ntp {

using Packet = std::array<uint8_t, 48>;

// What is wrong with a server.
VMCLOCK_CODES(NtpError, kNone, kLookingUp, kLookupFailed, kExchangingKeys,
              kDuplicate,  // its name leads to a server that is already in the list
              kCannotSend, kRefused, kSilent,
              kGoneSilent,  // it did answer before
              kDropping,    // it answers some requests and not others
              kLate,        // its replies are used, but take very long
              // These six are no answer to our request, so the real one may yet come.
              kFromElsewhere, kShort, kReplayed, kUnauthentic, kKeysRejected,  // only with NTS
              kWrongMode,
              // These are the server's own word.
              kUnsynchronized, kUnknownKiss, kOwnClock, kSmoothing, kImpossible, kSlowDown, kDenied)

// What a server's time rests on, as far as its reference id tells.
enum class ReferenceKind {
  kSource,
  kOwnClock,   // it has no source, and gives no error for that
  kSmoothing,  // it hides a correction from its clients, and leaves that out of its error
};

struct Reply {
  int64_t receive_ns = 0;   // POSIX time, rounded up
  int64_t transmit_ns = 0;  // rounded down
  int64_t error_ns = 0;     // the server's own: root delay / 2 + root dispersion + precision
  int leap_sign = 0;        // +1 if it announces a second to be inserted, -1 one to be dropped
  int stratum = 0;
  uint32_t reference_id = 0;
  ReferenceKind reference_kind = ReferenceKind::kSource;
  bool has_dispersion = false;
};

// The transmit field is `nonce`, which tells nothing of our clock and which the reply must echo.
Packet RequestWith(uint64_t nonce);

// Fills in `reply` only if there is no error.
NtpError Parse(const uint8_t* bytes, size_t size_bytes, uint64_t nonce, Reply* reply);

PossibleLeap LeapOf(const Reply& reply);

}  // namespace vmclock::ntp
