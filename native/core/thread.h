// Threads that nobody waits for, so that they can hold up neither a close nor the process's exit.
#pragma once

#include <functional>

#include "core/error.h"

namespace vmclock {

// Unlike std::thread, it does not abort if the system has no thread to give.
Error StartThread(const char* name, std::function<void()> work);

}  // namespace vmclock
