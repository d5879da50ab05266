// The request and the response of a key exchange (RFC 8915, section 4). Pure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/measure/nts/bytes.h"
#include "core/measure/nts/failure.h"

namespace vmclock::nts {

constexpr size_t kLongestResponseBytes = 65'536;

// Asks for NTPv4 with AES-SIV-CMAC-256, which every server has.
Bytes KeyRequest();

// What the TLS exporter takes, to give the key for one direction under that request.
enum class Direction { kToServer, kFromServer };
constexpr char kExporterLabel[] = "EXPORTER-network-time-security";
Bytes ExporterContext(Direction direction);

struct KeyResponse {
  std::vector<Bytes> cookies;
  std::string ntp_host;     // empty for the address that TLS reached
  uint16_t ntp_port = 123;  // left as it is if the response names none
};

// Whether `bytes` holds a record that ends a response.
bool IsComplete(const Bytes& bytes);

Failure ParseResponse(const Bytes& bytes, KeyResponse* response);

}  // namespace vmclock::nts
