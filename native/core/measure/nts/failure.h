// Why a key exchange has given no keys. lib/clock/sources/ntp/nts-errors.ts has the messages.
#pragma once

#include <string>

#include "core/codes.h"

namespace vmclock::nts {

VMCLOCK_CODES(NtsError, kNone, kNameNotFound,
              kNoAddressLeft,  // other members or names have all of its addresses
              kCannotConnect, kPortClosed, kPortBlocked, kStalled, kTooLong, kHungUp, kTlsFailed,
              kUntrustedIssuer, kWrongName, kWrongDate, kBadCertificate, kNotNts, kKeysRefused,
              kBadResponse,
              // The response names another host for NTP itself.
              kRedirectNotFound, kRedirectForbidden)

struct [[nodiscard]] Failure {
  NtsError error = NtsError::kNone;
  std::string cause = {};  // for people. It never holds a key or a cookie

  explicit operator bool() const { return error != NtsError::kNone; }
};

}  // namespace vmclock::nts
