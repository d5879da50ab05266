// Byte strings, and the big-endian numbers in them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace vmclock::nts {

using Bytes = std::vector<uint8_t>;

inline uint16_t U16At(const Bytes& bytes, size_t at) {
  return static_cast<uint16_t>(bytes[at] << 8 | bytes[at + 1]);
}

inline Bytes Slice(const Bytes& bytes, size_t at, size_t size_bytes) {
  return Bytes(bytes.data() + at, bytes.data() + at + size_bytes);
}

inline void AppendU16(Bytes* bytes, size_t value) {
  bytes->push_back(static_cast<uint8_t>(value >> 8));
  bytes->push_back(static_cast<uint8_t>(value));
}

inline void Append(Bytes* bytes, const Bytes& more) {
  bytes->insert(bytes->end(), more.begin(), more.end());
}

}  // namespace vmclock::nts
