#include "binding/fresh.h"

#include "binding/support.h"

namespace vmclock {

Napi::Value FreshRequests::Ask(Napi::Env env, const FreshOffer& offer) {
  const bool may_ask = offer.support == FreshSupport::kMeasured ||
                       offer.support == FreshSupport::kOwnHost ||
                       offer.support == FreshSupport::kStarting;
  if (!may_ask) return ToValue(env, CodeOf(offer.support));
  return Napi::Number::New(env, static_cast<double>(client_.Ask(offer.reader)));
}

Napi::Value FreshRequests::Answer(Napi::Env env, const FreshOffer& offer) {
  const FreshAnswer answer = client_.Answer(offer.reader);
  Napi::Object value = Napi::Object::New(env);
  value.Set("ticket", static_cast<double>(answer.round));
  value.Set("latestNs", Napi::BigInt::New(env, answer.latest_ns));
  return value;
}

}  // namespace vmclock
