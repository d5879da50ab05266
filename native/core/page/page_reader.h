#pragma once

#include "core/page/seal.h"
#include "core/page/vmclock_abi.h"
#include "core/shm/segment_reader.h"

namespace vmclock {

using PageReader = SegmentReader<Page, PageSeal>;

}  // namespace vmclock
