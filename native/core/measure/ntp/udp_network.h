// The real network: a UDP socket for each request, with the kernel's stamps.
#pragma once

#include "core/measure/ntp/network.h"

namespace vmclock::ntp {

class UdpNetwork final : public Network {
 public:
  std::unique_ptr<Socket> OpenSocket(const Address& server) override;
  uint32_t JitterSeed() override;

 private:
  const StampKeeper stamp_keeper_;
};

}  // namespace vmclock::ntp
