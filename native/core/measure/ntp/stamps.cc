#include "core/measure/ntp/stamps.h"

#include <linux/net_tstamp.h>
#include <sys/socket.h>

#include <algorithm>

#include "core/measure/exchange.h"
#include "core/time/counter.h"
#include "core/time/timeline.h"

namespace vmclock::ntp {

void EnableStamps(int fd) {
  const int flags = SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                    SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_OPT_TSONLY;
  setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPING, &flags, sizeof flags);
}

StampKeeper::StampKeeper() : fd_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  EnableStamps(fd_.get());
}

ClockPairing ClockPairing::Read() {
  return {ReadCounter(), OsClockNs(CLOCK_MONOTONIC_RAW), OsClockNs(CLOCK_REALTIME), ReadCounter()};
}

Bracket BracketOf(const Stamps& stamps) {
  const ClockPairing& sending = stamps.sending;
  const ClockPairing& receiving = stamps.receiving;
  const int64_t margin_ns = stamps.resolution_ns + kCpuSkewNs;
  const Bracket whole{sending.before, receiving.after};
  const int64_t left_ns = stamps.left_ns.value_or(sending.system_ns);
  const int64_t came_ns = stamps.came_ns.value_or(receiving.system_ns);
  const int64_t least_ticks = measure::Ticks(sending.after, receiving.before);
  const int64_t most_raw_ns = receiving.raw_ns - sending.raw_ns + margin_ns;
  const bool in_order =
      sending.system_ns <= left_ns && left_ns <= came_ns && came_ns <= receiving.system_ns;
  if (!in_order || least_ticks <= 0 || most_raw_ns <= 0) return whole;

  // A daemon may be slewing the system clock, by up to an eighth of the raw clock's rate.
  const auto least_ticks_in = [&](int64_t system_ns) {
    const Int128 sure_ns = std::max<int64_t>(system_ns - margin_ns, 0);
    return sure_ns * least_ticks * 8 / (Int128{most_raw_ns} * 9);
  };
  const Int128 leaving_ticks = least_ticks_in(left_ns - sending.system_ns);
  const Int128 coming_ticks = least_ticks_in(receiving.system_ns - came_ns);
  if (leaving_ticks + coming_ticks >= least_ticks) return whole;
  return {whole.sent + static_cast<uint64_t>(leaving_ticks),
          whole.received - static_cast<uint64_t>(coming_ticks)};
}

}  // namespace vmclock::ntp
