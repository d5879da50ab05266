#include "core/clock.h"

#include <cmath>
#include <memory>
#include <vector>

#include "binding/exports.h"
#include "binding/fresh.h"
#include "binding/hot_call.h"
#include "binding/references.h"
#include "binding/sources.h"
#include "binding/support.h"

namespace vmclock {
namespace {

enum class Wanted { kAll, kBounds, kEstimate };

class ClockObject : public Napi::ObjectWrap<ClockObject>, public HotObject {
 public:
  explicit ClockObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        HotObject(info),
        clock_({info[0].As<Napi::Boolean>(), info[1].As<Napi::Boolean>()}) {}

  Napi::Value OpenPage(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(),
                   clock_.OpenPage(info[0].As<Napi::String>(), PatienceFor(info.Env())));
  }

  Napi::Value AddSource(const Napi::CallbackInfo& info) {
    std::unique_ptr<Source> source = MakeSource(info[0].As<Napi::Object>(), clock_.guard());
    if (!source) return {};
    sources_.push_back(std::move(source));
    return Napi::Number::New(info.Env(), static_cast<double>(sources_.size() - 1));
  }

  Napi::Value OpenSource(const Napi::CallbackInfo& info) {
    clock_.EndFastPath();
    return ToValue(info.Env(), SourceOf(info)->Open());
  }

  void CloseSource(const Napi::CallbackInfo& info) {
    clock_.EndFastPath();
    SourceOf(info)->Close();
  }

  void Use(const Napi::CallbackInfo& info) { clock_.Use(SourceOf(info)); }

  Napi::Value Query(const Napi::CallbackInfo& info) {
    Source* source = SourceOf(info);
    const Answer answer = clock_.Query(source);
    const auto value = ToValue(info.Env(), *source, answer).As<Napi::Object>();
    const bool is_measuring = answer.claim.awareness == MigrationAwareness::kEpoch &&
                              answer.reading().status == Status::kUnknown;
    if (is_measuring) value.Set("contradictsInUse", clock_.IsContradictedBy(*source));
    return value;
  }

  Napi::Value References(const Napi::CallbackInfo& info) {
    return ReferenceReportsOf(info.Env(), *static_cast<MeasuredSource*>(SourceOf(info)));
  }

  Napi::Value SupportsFresh(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), CodeOf(clock_.OfferFresh().support));
  }

  void WatchFresh(const Napi::CallbackInfo& info) {
    fresh_ = std::make_unique<FreshRequests>(info[0].As<Napi::Function>());
  }

  Napi::Value AskFresh(const Napi::CallbackInfo& info) {
    return fresh_ ? fresh_->Ask(info.Env(), clock_.OfferFresh()) : Napi::Value();
  }

  Napi::Value AnswerFresh(const Napi::CallbackInfo& info) {
    return fresh_ ? fresh_->Answer(info.Env(), clock_.OfferFresh()) : Napi::Value();
  }

  Napi::Value SourceError(const Napi::CallbackInfo& info) {
    return ToValue(info.Env(), clock_.source_error());
  }

  Napi::Value LoadPage(const Napi::CallbackInfo& info) {
    const MigrationGuard& guard = *clock_.guard();
    scratch()->page = guard.page().record();
    scratch()->page_has_generation = HasGeneration(scratch()->page, guard.page().file_bytes());
    return ToValue(info.Env(), guard.page_error());
  }

  Napi::Value PageIsOpen(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), clock_.guard()->page().is_open());
  }

  Napi::Value MissedMigration(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), clock_.guard()->missed_migration());
  }

  void ReviewIn(const Napi::CallbackInfo& info) {
    review_at_ms_ = CoarseMs() + info[0].As<Napi::Number>().DoubleValue();
  }

  Napi::Value DeviceFd(const Napi::CallbackInfo& info) {
    const PageReader& page = clock_.guard()->page();
    if (!page.is_open() || !page.file().is_device()) return info.Env().Undefined();
    return Napi::Number::New(info.Env(), page.file().fd());
  }

  void Acknowledge(const Napi::CallbackInfo&) { clock_.AcknowledgeDisruption(); }

  void Close(const Napi::CallbackInfo&) {
    review_at_ms_ = INFINITY;
    fresh_.reset();
    clock_.Close();
    for (const auto& source : sources_) source->Close();
  }

  // Storing only what the caller wants lets the compiler drop the rest of the arithmetic.
  template <Wanted kWanted>
  void Read(Scratch* scratch) {
    Reading reading;
    if (!clock_.ReadFromRamp(&reading)) return ReadOtherwise(scratch, kWanted != Wanted::kBounds);
    if (kWanted != Wanted::kBounds) scratch->reading.estimate_ns = reading.estimate_ns;
    if (kWanted != Wanted::kEstimate) {
      scratch->reading.earliest_ns = reading.earliest_ns;
      scratch->reading.latest_ns = reading.latest_ns;
    }
    scratch->reading.status = reading.status;
  }

  [[gnu::noinline]] void ReadOtherwise(Scratch* scratch, bool wants_estimate) {
    if (clock_.ReadAgain(&scratch->reading, wants_estimate)) return;
    if (!HoldForReview(scratch)) scratch->reading = clock_.ReadSlowly();
  }

  void ReadIncarnation(Scratch* scratch) { scratch->count = clock_.Incarnation(); }

  void TimeAt(Scratch* scratch) {
    if (!HoldForReview(scratch)) scratch->reading = clock_.TimeAt(scratch->counter);
  }

 private:
  static double CoarseMs() {
    return static_cast<double>(OsClockNs(CLOCK_MONOTONIC_COARSE) / kNsPerMs);
  }

  // A reading with no bound takes JavaScript off its own hot path, so the review costs that
  // nothing. No fast path outlasts a fraction of a second, so a clock with a bound comes by here
  // too.
  bool HoldForReview(Scratch* scratch) {
    scratch->review_due = CoarseMs() >= review_at_ms_;
    if (scratch->review_due) scratch->reading = {};
    return scratch->review_due;
  }

  // AddSource gives no id only on a worker that is being terminated, where no method is entered
  // again.
  Source* SourceOf(const Napi::CallbackInfo& info) const {
    return sources_[info[0].As<Napi::Number>().Uint32Value()].get();
  }

  Clock clock_;
  double review_at_ms_ = INFINITY;
  std::vector<std::unique_ptr<Source>> sources_;  // after the clock, whose guard they point to
  std::unique_ptr<FreshRequests> fresh_;          // from the first fresh timestamp until Close
};

}  // namespace

void ExportClock(Napi::Object exports) {
  using Self = ClockObject;
  const auto members = {Self::InstanceMethod<&Self::OpenPage>("openPage"),
                        Self::InstanceMethod<&Self::AddSource>("addSource"),
                        Self::InstanceMethod<&Self::OpenSource>("openSource"),
                        Self::InstanceMethod<&Self::CloseSource>("closeSource"),
                        Self::InstanceMethod<&Self::Use>("use"),
                        Self::InstanceMethod<&Self::Query>("query"),
                        Self::InstanceMethod<&Self::References>("references"),
                        Self::InstanceMethod<&Self::SupportsFresh>("freshSupport"),
                        Self::InstanceMethod<&Self::WatchFresh>("watchFresh"),
                        Self::InstanceMethod<&Self::AskFresh>("askFresh"),
                        Self::InstanceMethod<&Self::AnswerFresh>("freshAnswer"),
                        Self::InstanceMethod<&Self::SourceError>("sourceError"),
                        Self::InstanceMethod<&Self::LoadPage>("loadPage"),
                        Self::InstanceMethod<&Self::PageIsOpen>("pageIsOpen"),
                        Self::InstanceMethod<&Self::MissedMigration>("missedMigration"),
                        Self::InstanceMethod<&Self::ReviewIn>("reviewIn"),
                        Self::InstanceMethod<&Self::DeviceFd>("deviceFd"),
                        Self::InstanceMethod<&Self::Acknowledge>("acknowledge"),
                        Self::InstanceMethod<&Self::Close>("close")};
  exports.Set("Clock", Self::DefineClass(exports.Env(), "Clock", members));
  ExportHotCall<Self, &Self::Read<Wanted::kAll>>(exports, "readClock");
  ExportHotCall<Self, &Self::Read<Wanted::kBounds>>(exports, "readBounds");
  ExportHotCall<Self, &Self::Read<Wanted::kEstimate>>(exports, "readEstimate");
  ExportHotCall<Self, &Self::ReadIncarnation>(exports, "readIncarnation");
  ExportHotCall<Self, &Self::TimeAt>(exports, "timeAt");
}

}  // namespace vmclock
