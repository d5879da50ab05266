// A simulated world in which the true time is known exactly. The poller and the NTP client that
// ship run in it, and it supplies their clocks and their network.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "core/measure/ntp/server.h"
#include "dice.h"
#include "simulated_server.h"

namespace vmclock::measure {

constexpr int64_t kWanderPpb = 15'000;

class World final : public Dice, private Host {
 public:
  explicit World(uint64_t seed, size_t count = 1) : Dice(seed), servers(count), counter_(Any()) {
    // From 4 GHz to 25 MHz.
    least_period_q64_ = period_q64_ = (Int128{Between(250, 40'000)} << 64) / 1000;
  }

  std::vector<SimulatedServer> servers;
  Settings settings = {kNsPerSec, kWanderPpb};
  std::optional<size_t> quorum;  // set before the world first runs
  bool wanders = false;          // whether the counter's rate does, as far as it is allowed to
  int64_t raw_error_ppb = 0;     // of the kernel's idea of that rate
  int64_t true_slew_ppb = 0;     // of the true time itself, where that is some other clock's

  // Called at every change of the timeline, just before it, and a few times in between.
  std::function<void()> on_reading = [] {};
  std::function<void(size_t)> on_request = [](size_t) {};  // before the server's state is read
  std::function<void(size_t)> on_reply = [](size_t) {};

  // Asks for a fresh timestamp as a clock does, and returns the first round that may serve the
  // call.
  uint64_t AskFresh() {
    if (!poller_) StartClient();
    poller_->AskFresh();
    woken_ = true;
    return announced_round_ + 1;
  }
  const FreshRounds& fresh() const { return poller_->fresh(); }

  void Run(int64_t ns) {
    for (const int64_t end_ns = now_ns_ + ns; now_ns_ < end_ns;) Step(end_ns);
  }

  void RunUntilReply(size_t index = 0) {
    for (const int before = servers[index].replies; servers[index].replies == before;) Step();
  }

  void Migrate() {
    moved_ = true;
    poller_->Turn(settings);
  }

  // Time passes while the counter and the host's clocks stand still.
  void Pause(int64_t ns) { time_q64_ += ns * (Int128{1} << 64); }

  // The process ends, and another starts when the world next runs.
  void StopClient() {
    poller_.reset();
    timeline_ = {};
  }

  uint64_t counter() const { return counter_; }
  int64_t now_ns() const { return now_ns_; }  // on the host's monotonic clock
  int64_t true_ns() const { return static_cast<int64_t>(time_q64_ >> 64); }
  const RateLimits& limits() const { return poller_->rate_limits(); }
  const ReferenceSet::Member& member(size_t index) const { return poller_->reference_set()[index]; }

  std::vector<ReferenceReport> reports() const { return poller_->reports(); }
  const Timeline& timeline() const { return timeline_; }
  Reading reading() const { return timeline_.AtLive(counter_); }
  bool bounded() const { return IsBounded(reading().status); }
  int64_t error_ns() const { return reading().latest_ns / 2 - reading().earliest_ns / 2; }

  // How far the true time, or a time that far from it, lies outside the bound.
  int64_t FalseByNs(int64_t offset_ns = 0) const {
    const int64_t ns = true_ns() + offset_ns;
    const Reading now = reading();
    if (!IsBounded(now.status)) return 0;
    return std::max({now.earliest_ns - ns, ns + 1 - now.latest_ns, int64_t{0}});
  }

 private:
  // One request's way to its server and back.
  class Socket final : public ntp::Socket {
   public:
    Socket(World* world, const ntp::Address& address) : world_(world) {
      datagram_.sender = address;
      world_->sockets_.push_back(this);
    }
    ~Socket() override { world_->sockets_.remove(this); }

    int Send(const std::vector<uint8_t>& packet) override {
      world_->on_request(index());
      SimulatedServer& server = world_->servers[index()];
      if (server.send_error != 0) return server.send_error;
      server.requests++;
      std::copy(packet.begin(), packet.end(), request_.begin());
      datagram_.bracket.sent = world_->counter_;
      sent_ns_ = world_->now_ns_;
      if (server.silent || world_->OneIn(server.loses_one_in)) return 0;
      due_ns_ = sent_ns_ + server.outbound_ns + world_->Extreme(0, server.jitter_ns);
      return 0;
    }

    std::optional<ntp::Datagram> Receive() override {
      if (!has_reply()) return std::nullopt;
      due_ns_ = INT64_MAX;
      datagram_.bracket.received = world_->counter_;
      datagram_.away_ns = datagram_.round_trip_ns = world_->now_ns_ - sent_ns_;
      return datagram_;
    }

    int fd() const override { return -1; }

    void AnswerIfDue() {
      if (answered_ || due_ns_ > world_->now_ns_) return;
      SimulatedServer& server = world_->servers[index()];
      const int64_t time_ns = world_->true_ns() + server.offset_ns +
                              std::exchange(server.glitch_ns, 0) +
                              world_->Extreme(-server.noise_ns, server.noise_ns);
      const ntp::Packet reply = server.ReplyTo(request_, time_ns);
      datagram_.packet.assign(reply.begin(), reply.end());
      datagram_.error_code = server.network_error;
      answered_ = true;
      due_ns_ = world_->now_ns_ + server.inbound_ns + world_->Extreme(0, server.jitter_ns);
      if (server.late_ns > 0 && world_->OneIn(server.late_one_in)) due_ns_ += server.late_ns;
    }

    bool has_reply() const { return answered_ && due_ns_ <= world_->now_ns_; }
    int64_t due_ns() const { return due_ns_; }

   private:
    size_t index() const { return datagram_.sender.port() - 1; }

    World* const world_;
    ntp::Packet request_ = {};
    ntp::Datagram datagram_;
    int64_t sent_ns_ = 0;
    int64_t due_ns_ = INT64_MAX;  // at the server, and then back at the client
    bool answered_ = false;
  };

  struct Network final : ntp::Network {
    explicit Network(World* world) : world(world) {}

    std::unique_ptr<ntp::Socket> OpenSocket(const ntp::Address& server) override {
      return std::make_unique<Socket>(world, server);
    }
    uint32_t JitterSeed() override { return static_cast<uint32_t>(world->Any()); }

    World* const world;
  };

  int64_t MonotonicNs() const override { return now_ns_; }
  void AnnounceRound(uint64_t round) override { announced_round_ = round; }
  VmCheck CheckVm() override { return {std::exchange(moved_, false), /*watched=*/true}; }

  Exchange ReadRawClock() const override {
    const auto raw_ns = static_cast<int64_t>(raw_q64_ >> 64);
    return {counter_, counter_, raw_ns, raw_ns, 1};
  }

  void Publish() override {
    timeline_ = poller_->timeline();
    for (size_t i = 0; i < servers.size(); i++) {
      if (!member(i).latest || member(i).latest->received != counter_) continue;
      servers[i].replies++;
      on_reply(i);
    }
    on_reading();
  }

  // The addresses only tell the client which kind of server each is. No real socket is opened.
  void StartClient() {
    std::vector<ntp::ServerName> names;
    for (const SimulatedServer& server : servers) {
      names.push_back(
          {server.is_public ? "192.0.2.1" : "127.0.0.1", static_cast<uint16_t>(names.size() + 1)});
    }
    const auto wake = [this] { woken_ = true; };
    poller_ = std::make_unique<Poller>(
        static_cast<Host*>(this),
        ntp::MakeServers(names, {}, std::make_shared<Network>(this), wake), quorum);
    poller_->Start();
  }

  // Moves on to the next thing that happens, but not beyond `end_ns`.
  void Step(int64_t end_ns = INT64_MAX) {
    if (!poller_) StartClient();
    int64_t next_ns =
        std::min({end_ns, now_ns_ + 300 * kNsPerMs, woken_ ? now_ns_ : poller_->due_ns()});
    for (const Socket* socket : sockets_) next_ns = std::min(next_ns, socket->due_ns());
    Pass(std::max(next_ns, now_ns_) - now_ns_);
    on_reading();

    for (Socket* socket : sockets_) {
      socket->AnswerIfDue();
      woken_ |= socket->has_reply();
    }
    if (std::exchange(woken_, false) || poller_->due_ns() <= now_ns_) poller_->Turn(settings);
  }

  void Pass(int64_t ns) {
    // Every event takes a tick. The excess is given back, or it would grow with their number.
    const Int128 owed_q64 = (Int128{ns} << 64) - counter_lead_q64_;
    const auto ticks = static_cast<int64_t>(std::max<Int128>(owed_q64, 0) / period_q64_) + 1;
    counter_lead_q64_ = period_q64_ * ticks - owed_q64;
    counter_ += ticks;
    now_ns_ += ns;
    time_q64_ += period_q64_ * ticks + period_q64_ * ticks / kNsPerSec * true_slew_ppb;
    raw_q64_ += (least_period_q64_ + least_period_q64_ / kNsPerSec * raw_error_ppb) * ticks;
    for (SimulatedServer& server : servers) server.offset_ns += ns * server.slew_ppb / kNsPerSec;
    if (wanders && OneIn(40)) {
      period_q64_ = least_period_q64_ + least_period_q64_ * Extreme(0, kWanderPpb) / kNsPerSec;
    }
  }

  std::list<Socket*> sockets_;
  std::unique_ptr<Poller> poller_;  // after the sockets' list, which its own sockets leave
  Timeline timeline_;
  uint64_t announced_round_ = 0;
  bool moved_ = false;
  bool woken_ = false;
  uint64_t counter_;
  Int128 counter_lead_q64_ = 0;  // over the monotonic clock
  int64_t now_ns_ = 0;
  Int128 time_q64_ = Int128{1'790'000'000 * kNsPerSec} << 64;
  Int128 raw_q64_ = 0;
  Int128 least_period_q64_;
  Int128 period_q64_;
};

}  // namespace vmclock::measure
