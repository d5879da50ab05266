// relay SERVER_PORT ROUND_TRIP_US LOST_PERCENT LATE_PERCENT SAME_PORT: a slow path to a UDP server
// on loopback. Each direction takes half of the round trip, and an exponential jitter that averages
// a tenth of that. Packets are lost in both directions, and a late reply takes 20 to 100 ms more.
// It prints its port, and ends with its standard input. With a SAME_PORT of 1 it takes the server's
// port on 127.0.0.2, since chronyd can name another address to its NTS clients, but no other port.
#include <arpa/inet.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <random>

namespace {

using Clock = std::chrono::steady_clock;

struct Packet {
  std::array<char, 1280> bytes;
  sockaddr_in to;
  ssize_t size_bytes = 0;
};

// A reply's origin field echoes its request's transmit field, which tells whose it is.
uint64_t FieldAt(const Packet& packet, size_t offset) {
  uint64_t value;
  std::memcpy(&value, &packet.bytes[offset], sizeof value);
  return value;
}

}  // namespace

int main(int, char** argv) {
  const sockaddr_in server = {AF_INET, htons(std::atoi(argv[1])), {htonl(INADDR_LOOPBACK)}, {}};
  const double one_way_ns = std::atof(argv[2]) * 1000 / 2;
  std::mt19937 random;
  std::exponential_distribution<> jitter_ns(10 / one_way_ns);
  std::bernoulli_distribution is_lost(std::atof(argv[3]) / 100), is_late(std::atof(argv[4]) / 100);
  std::uniform_real_distribution<> late_ns(20e6, 100e6);
  prctl(PR_SET_TIMERSLACK, 1);

  const int fd = socket(AF_INET, SOCK_DGRAM, 0);
  sockaddr_in peer = {AF_INET, 0, server.sin_addr, {}};
  if (std::atoi(argv[5])) peer = {AF_INET, server.sin_port, {htonl(INADDR_LOOPBACK + 1)}, {}};
  socklen_t size_bytes = sizeof peer;
  auto* any = reinterpret_cast<sockaddr*>(&peer);
  if (bind(fd, any, size_bytes) != 0 || getsockname(fd, any, &size_bytes) != 0) return 1;
  std::printf("%d\n", ntohs(peer.sin_port));
  std::fflush(stdout);

  std::multimap<Clock::time_point, Packet> in_flight;
  std::map<uint64_t, sockaddr_in> clients;
  for (pollfd watched[] = {{fd, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}}; watched[1].revents == 0;) {
    const int64_t wait_ns =
        in_flight.empty() ? 999'999'999 : (in_flight.begin()->first - Clock::now()).count();
    const timespec timeout{0, std::max<int64_t>(wait_ns, 0)};
    ppoll(watched, 2, &timeout, nullptr);

    Packet packet{{}, server};
    packet.size_bytes =
        recvfrom(fd, packet.bytes.data(), packet.bytes.size(), MSG_DONTWAIT, any, &size_bytes);
    if (packet.size_bytes > 0) {
      double delay_ns = one_way_ns + jitter_ns(random);
      if (peer.sin_port != server.sin_port) {
        clients[FieldAt(packet, 40)] = peer;
      } else if (auto client = clients.extract(FieldAt(packet, 24))) {
        packet.to = client.mapped();
        if (is_late(random)) delay_ns += late_ns(random);
      }
      const std::chrono::nanoseconds delay(static_cast<int64_t>(delay_ns));
      if (!is_lost(random)) in_flight.emplace(Clock::now() + delay, packet);
    }
    while (!in_flight.empty() && in_flight.begin()->first <= Clock::now()) {
      const Packet due = in_flight.extract(in_flight.begin()).mapped();
      sendto(fd, due.bytes.data(), due.size_bytes, 0, reinterpret_cast<const sockaddr*>(&due.to),
             sizeof due.to);
    }
  }
}
