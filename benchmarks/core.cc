// The core alone against clock_gettime, in interleaved rounds. Prints them as JSON for core.js.
#include <cstdio>

#include "core/clock.h"
#include "core/sources/vmclock_source.h"

namespace {

using namespace vmclock;

constexpr int kRounds = 31;
constexpr int kCalls = 500'000;

template <typename Call>
double TimeNs(Call call) {
  const int64_t start_ns = OsClockNs(CLOCK_MONOTONIC);
  for (int i = 0; i < kCalls; i++) call();
  return static_cast<double>(OsClockNs(CLOCK_MONOTONIC) - start_ns) / kCalls;
}

// Not inlined, so that it pays for a call and stores its results, as clock_gettime does.
[[gnu::noipa]] void Read(Clock* clock, Reading* reading) {
  if (!clock->ReadFromRamp(reading)) *reading = clock->ReadSlowly();
}

}  // namespace

int main(int argc, char** argv) {
  Clock clock;
  VmclockSource source(clock.guard(), Timescale::kUtc);
  if (argc != 2 || clock.OpenPage(argv[1], {})) return 1;
  clock.Use(&source);

  Reading reading;
  timespec time;
  for (int round = 0; round < kRounds; round++) {
    const double counter_ns = TimeNs(ReadCounter);
    const double kernel_ns = TimeNs([&] { clock_gettime(CLOCK_REALTIME, &time); });
    const double core_ns = TimeNs([&] { Read(&clock, &reading); });
    std::printf("%c[%f, %f, %f]", round == 0 ? '[' : ',', counter_ns, kernel_ns, core_ns);
  }
  std::puts("]");
  return reading.status == Status::kSynchronized ? 0 : 1;
}
