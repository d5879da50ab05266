// The FreshRecord that `serve` keeps beside its segments.
//
// A reader asks for a round by reading a byte of the file with a system call, which the daemon
// learns of through inotify. That needs no write access, and carries nothing but the request. The
// kernel keeps the event until the daemon takes it, so no reader can hide another's request.
#pragma once

#include <memory>
#include <string>

#include "core/clockbound/abi.h"
#include "core/error.h"
#include "core/fresh/channel.h"
#include "core/shm/file.h"
#include "core/shm/mapping.h"

namespace vmclock {

class SideFileReader final : public FreshReader {
 public:
  // Once only.
  Error Open(const std::string& path);

  void Ask() override;

  bool IsStillAt(const std::string& path) const { return Read() && !file_.ReplacedAt(path); }

  // Whether `segment`, as it is now, was written by the daemon that keeps this file.
  bool IsKeptWith(const ClockBoundRecord& segment) const;

 private:
  const FreshRecord& record() const override { return *mapping_.At<FreshRecord>(0); }

  File file_;
  Mapping mapping_;
};

class SideFileWriter final : public FreshWriter {
 public:
  // Carries on the rounds of the file at `path`, so that requests outlive a restart, or else makes
  // the file. The caller must hold the folder's lock. Null if the file cannot be had.
  static std::shared_ptr<SideFileWriter> Open(const std::string& path);

  // A sampler may hold this object for longer, and then writes nothing through it.
  void Close() { WriteTo(nullptr); }

  // Whether a reader has asked since the last call.
  bool TakeRequest();

  // Readable while TakeRequest would say yes. Negative if the user's limit on inotify is reached.
  int fd() const { return inotify_.get(); }

  bool IsStillAt(const std::string& path) const;

 private:
  File file_;
  Mapping mapping_;
  UniqueFd inotify_;
};

}  // namespace vmclock
