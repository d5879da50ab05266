// A PTP hardware clock, and the file in which it may give its own error.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "core/measure/phc/phc_error.h"
#include "core/os_clock.h"
#include "core/shm/file.h"

namespace vmclock::phc {

// The clock that was at a path when its options were checked. They say nothing of any other.
struct Identity {
  std::string path;
  std::string name_prefix;  // of its clock_name
  std::string parent;       // the target of its `device` link; empty for any
  bool has_error_file = false;
  bool searches = false;  // it was named by its kind, so it may come back at any /dev/ptpN
};

// The device showed `time_ns` at some moment between the two readings of the counter.
struct Observation {
  uint64_t before = 0;
  uint64_t after = 0;
  int64_t time_ns = 0;
  int64_t error_ns = 0;   // its own, or zero if it gives none
  int64_t system_ns = 0;  // the system clock, just afterwards
};

// What a HardwareClock needs of its device and its host. The tests supply a simulated one.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual Problem Observe(Observation* observation) = 0;
  virtual uint64_t times_opened() const = 0;
  virtual int64_t MonotonicNs() const = 0;
};

class Device final : public Observer {
 public:
  explicit Device(Identity identity) : identity_(std::move(identity)) {}

  // Takes two of the device's reads. It opens the device if need be, as after it has gone.
  Problem Observe(Observation* observation) override;

  uint64_t times_opened() const override { return times_opened_; }
  int64_t MonotonicNs() const override { return OsClockNs(CLOCK_MONOTONIC); }

 private:
  Problem Open();
  Problem OpenAt(const std::string& path);
  Problem OpenErrorFile();
  Problem Identify(dev_t number);
  Problem ReadOnce(Observation* observation);
  Problem ReadErrorFile(int64_t* error_ns);
  void Close();

  const Identity identity_;
  File clock_;
  File error_file_;
  std::string folder_;  // in sysfs
  uint64_t times_opened_ = 0;
  bool has_stood_still_ = false;
};

}  // namespace vmclock::phc
