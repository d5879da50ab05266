#pragma once

#include <doctest/doctest.h>
#include <stdlib.h>
#include <unistd.h>

#include <string>

#include "core/page/page_writer.h"
#include "core/time/counter.h"

namespace vmclock {

// A fresh page, with its writer.
struct TempPage {
  TempPage() {
    close(mkstemp(path.data()));
    REQUIRE(!writer.Open(path));
    REQUIRE(!writer.Format(kCpuCounterId, kTimeUtc));
  }
  ~TempPage() { unlink(path.c_str()); }

  Error WriteNumber(uint64_t n) {
    Page page = {};
    page.disruption_marker = page.time_maxerror_nanosec = n;
    return writer.Write(page);
  }

  std::string path = "/tmp/vmclock-test-XXXXXX";
  PageWriter writer;
};

}  // namespace vmclock
