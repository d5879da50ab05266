// What must hold for any bytes that reach the NTS parsers. Each function returns the rule that was
// broken, or null.
#pragma once

#include <algorithm>

#include "core/measure/ntp/packet.h"
#include "core/measure/nts/fields.h"
#include "core/measure/nts/records.h"

namespace vmclock::nts {

inline const char* BrokenByCookies(const std::vector<Bytes>& cookies) {
  for (const Bytes& cookie : cookies) {
    Bytes request = RequestFields(Bytes(sizeof(ntp::Packet)), Bytes(kUniqueIdBytes), cookie, 7);
    AppendAuthenticator(&request, Bytes(kNonceBytes), Bytes(16));
    if (cookie.empty() || request.size() > kLongestRequestBytes) return "a cookie fits a request";
    if (!ParseReplyFields(request)) return "a request is well formed";
  }
  return nullptr;
}

inline const char* BrokenByKeyResponse(const Bytes& bytes) {
  KeyResponse response;
  const bool is_complete = IsComplete(bytes);
  if (ParseResponse(bytes, &response)) return nullptr;
  if (!is_complete) return "a response has an end";
  if (response.cookies.empty() || response.ntp_port == 0) return "a response can be used";
  const auto is_visible = [](char c) { return c > ' ' && c < 127; };
  if (!std::all_of(response.ntp_host.begin(), response.ntp_host.end(), is_visible))
    return "a host is plain text";
  return BrokenByCookies(response.cookies);
}

inline const char* BrokenBySealedReply(const Bytes& bytes) {
  const std::optional<ReplyFields> reply = ParseReplyFields(bytes);
  if (reply && reply->authenticator) {
    const Bytes& covered = reply->authenticator->associated_data;
    if (covered.size() < sizeof(ntp::Packet) + reply->unique_id.size() ||
        !std::equal(covered.begin(), covered.end(), bytes.begin()))
      return "the authenticator covers the header and the unique id";
  }
  return BrokenByCookies(CookiesIn(bytes));
}

}  // namespace vmclock::nts
