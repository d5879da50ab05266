// A clock's fresh timestamps, for JavaScript. lib/addon/clock.ts has the interface.
#pragma once

#include <napi.h>

#include "binding/loop_watch.h"
#include "core/fresh/client.h"

namespace vmclock {

class FreshRequests {
 public:
  explicit FreshRequests(Napi::Function on_answer)
      : client_(watch_.Start(Napi::Object::New(on_answer.Env()), on_answer)) {}

  // A ticket, or the code of a FreshSupport that leaves nobody to ask.
  Napi::Value Ask(Napi::Env env, const FreshOffer& offer);

  // A `FreshAnswer`.
  Napi::Value Answer(Napi::Env env, const FreshOffer& offer);

 private:
  LoopWatch watch_;
  FreshClient client_;
};

}  // namespace vmclock
