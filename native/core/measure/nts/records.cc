#include "core/measure/nts/records.h"

#include <algorithm>
#include <bitset>
#include <optional>

#include "core/measure/nts/fields.h"

namespace vmclock::nts {
namespace {

enum Type : uint16_t { kEnd, kProtocol, kError, kWarning, kAead, kCookie, kHost, kPort, kTypes };

constexpr uint16_t kCritical = 0x8000;
constexpr size_t kHeadBytes = 4;  // the type, and the length of the body
constexpr uint8_t kNtpV4 = 0;
constexpr uint8_t kAesSivCmac256 = 15;
constexpr size_t kLongestHostChars = 254;

struct Record {
  uint16_t type;
  bool critical;
  size_t body_at;
  size_t end_at;
};

// Empty if no whole record starts there.
std::optional<Record> RecordAt(const Bytes& bytes, size_t at) {
  if (at + kHeadBytes > bytes.size()) return std::nullopt;
  const uint16_t word = U16At(bytes, at);
  const size_t end_at = at + kHeadBytes + U16At(bytes, at + 2);
  if (end_at > bytes.size()) return std::nullopt;
  return Record{static_cast<uint16_t>(word & ~kCritical), (word & kCritical) != 0, at + kHeadBytes,
                end_at};
}

void AppendCritical(Bytes* bytes, Type type, const Bytes& body) {
  AppendU16(bytes, kCritical | type);
  AppendU16(bytes, body.size());
  Append(bytes, body);
}

Failure Malformed(const std::string& cause) { return {NtsError::kBadResponse, cause}; }

// An address with no zone, or a name in ASCII.
bool IsHost(const Bytes& text) {
  const auto is_allowed = [](uint8_t c) {
    const bool is_letter = (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
    return is_letter || (c >= '0' && c <= '9') || c == '.' || c == ':' || c == '-' || c == '_';
  };
  return !text.empty() && text.size() <= kLongestHostChars &&
         std::all_of(text.begin(), text.end(), is_allowed);
}

// The server names the one that we offered, or none.
Failure CheckChoice(const Bytes& body, uint8_t offered, const std::string& name) {
  if (body.empty()) return {NtsError::kKeysRefused, "it does not offer " + name};
  return body == Bytes{0, offered} ? Failure{} : Malformed("it chose something other than " + name);
}

Failure Apply(const Record& record, const Bytes& body, KeyResponse* response) {
  const bool is_number = body.size() == 2;
  switch (record.type) {
    case kEnd:
      return body.empty() ? Failure{} : Malformed("its last record has a body");
    case kProtocol:
      return CheckChoice(body, kNtpV4, "NTPv4");
    case kAead:
      return CheckChoice(body, kAesSivCmac256, "AES-SIV-CMAC-256");
    // No warning is defined, and one that is not understood counts as an error.
    case kError:
    case kWarning:
      return {NtsError::kKeysRefused,
              (record.type == kError ? "error " : "warning ") +
                  (is_number ? std::to_string(U16At(body, 0)) : "with no code")};
    case kCookie:
      if (body.empty() || body.size() > kLongestCookieBytes)
        return Malformed("a cookie is empty or over 1,024 bytes long");
      response->cookies.push_back(body);
      return {};
    case kHost:
      if (!IsHost(body)) return Malformed("the NTP server that it names is not a host");
      response->ntp_host.assign(body.begin(), body.end());
      return {};
    case kPort:
      if (!is_number || U16At(body, 0) == 0)
        return Malformed("the NTP port that it names is not a port");
      response->ntp_port = U16At(body, 0);
      return {};
    default:
      if (!record.critical) return {};
      return Malformed("critical record " + std::to_string(record.type) + " is not known");
  }
}

}  // namespace

Bytes KeyRequest() {
  Bytes bytes;
  AppendCritical(&bytes, kProtocol, {0, kNtpV4});
  AppendCritical(&bytes, kAead, {0, kAesSivCmac256});
  AppendCritical(&bytes, kEnd, {});
  return bytes;
}

Bytes ExporterContext(Direction direction) {
  return {0, kNtpV4, 0, kAesSivCmac256, direction == Direction::kFromServer};
}

bool IsComplete(const Bytes& bytes) {
  std::optional<Record> record = RecordAt(bytes, 0);
  while (record && record->type != kEnd) record = RecordAt(bytes, record->end_at);
  return record.has_value();
}

Failure ParseResponse(const Bytes& bytes, KeyResponse* response) {
  std::bitset<kTypes> seen;
  for (size_t at = 0; !seen[kEnd];) {
    const std::optional<Record> record = RecordAt(bytes, at);
    if (!record) return Malformed("it is cut short");
    const Bytes body = Slice(bytes, record->body_at, record->end_at - record->body_at);
    if (Failure failure = Apply(*record, body, response)) return failure;
    at = record->end_at;
    if (record->type >= kTypes) continue;
    if (seen[record->type] && record->type != kCookie)
      return Malformed("record " + std::to_string(record->type) + " comes twice");
    seen.set(record->type);
  }
  if (!seen[kProtocol] || !seen[kAead]) return Malformed("it names no protocol or no cipher");
  return seen[kCookie] ? Failure{} : Malformed("it has no cookie");
}

}  // namespace vmclock::nts
