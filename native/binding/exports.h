// Each function adds what one file exposes. lib/addon/index.ts and lib/sync/addon.ts have the
// types.
#pragma once

#include <napi.h>

namespace vmclock {

void ExportTimerFd(Napi::Object exports);
void ExportClock(Napi::Object exports);
void ExportClockBoundWriter(Napi::Object exports);
void ExportCounter(Napi::Object exports);
void ExportDeviceWatch(Napi::Object exports);
void ExportEntropy(Napi::Object exports);
void ExportFileLatch(Napi::Object exports);
void ExportLatch(Napi::Object exports);
void ExportNts(Napi::Object exports);
void ExportOpenFile(Napi::Object exports);
void ExportPublisher(Napi::Object exports);
void ExportServiceManager(Napi::Object exports);
void ExportSeqCount(Napi::Object exports);
void ExportSeqLock(Napi::Object exports);
void ExportReader(Napi::Object exports);
void ExportWriter(Napi::Object exports);

}  // namespace vmclock
