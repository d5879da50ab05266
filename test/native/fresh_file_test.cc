// The side file of `serve`, and the tickets that a clock takes from it.
#include <doctest/doctest.h>
#include <sys/file.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <thread>

#include "core/fresh/client.h"
#include "core/fresh/segment_offer.h"
#include "core/measure/fresh_outlets.h"

namespace vmclock {
namespace {

struct Folder {
  Folder() { path = std::string(mkdtemp(name.data())) + "/" + kFreshFileName; }
  ~Folder() { std::filesystem::remove_all(name); }

  std::shared_ptr<SideFileReader> OpenReader() const {
    const auto reader = std::make_shared<SideFileReader>();
    REQUIRE(!reader->Open(path));
    return reader;
  }

  std::string name = std::filesystem::temp_directory_path() / "vmclock-XXXXXX";
  std::string path;
};

}  // namespace

TEST_CASE("a request waits for the daemon, and only a round that begins after it serves it") {
  const Folder folder;
  const auto writer = SideFileWriter::Open(folder.path);
  const auto reader = folder.OpenReader();
  const auto told = std::make_shared<std::atomic<bool>>();
  FreshClient client([told] { *told = true; });
  CHECK(!writer->TakeRequest());

  const uint64_t earlier = writer->BeginRound();
  const uint64_t ticket = client.Ask(reader);
  for (int i = 0; i < 100; i++) reader->Ask();
  CHECK(writer->TakeRequest());
  CHECK(!writer->TakeRequest());
  writer->Answer({earlier, 10});
  CHECK(client.Answer(reader).round < ticket);

  writer->Answer({writer->BeginRound(), 20});
  writer->Answer({earlier, 10});
  CHECK(client.Answer(reader).round == ticket);
  CHECK(client.Answer(reader).latest_ns == 20);
  while (!*told) {
    client.Ask(reader);
    writer->Answer({writer->BeginRound(), 30});
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

TEST_CASE("a ticket outlives the daemon, whose successor no reader's lock can keep out") {
  const Folder folder;
  auto writer = SideFileWriter::Open(folder.path);
  writer->Answer({writer->BeginRound(), 10});
  const auto reader = folder.OpenReader();
  FreshClient client([] {});
  const uint64_t ticket = client.Ask(reader);

  File holder;
  REQUIRE(!holder.OpenToRead(folder.path));
  REQUIRE(flock(holder.fd(), LOCK_EX | LOCK_NB) == 0);
  writer->Close();
  writer->Answer({writer->BeginRound() + 9, 11});
  writer = SideFileWriter::Open(folder.path);
  CHECK(reader->IsStillAt(folder.path));
  CHECK(client.Answer(reader).round < ticket);
  writer->Answer({writer->BeginRound(), 20});
  CHECK(client.Answer(reader).round == ticket);
}

TEST_CASE(
    "what another source had under way serves no ticket, and its next round serves them all") {
  const Folder first, second;
  const auto old_writer = SideFileWriter::Open(first.path);
  const auto writer = SideFileWriter::Open(second.path);
  for (int i = 0; i < 50; i++) writer->BeginRound();
  FreshClient client([] {});
  const uint64_t ticket = client.Ask(first.OpenReader());
  const uint64_t later_ticket = client.Ask(nullptr);

  const auto reader = second.OpenReader();
  client.Ask(reader);
  writer->Answer({50, 10});
  CHECK(client.Answer(reader).round < ticket);
  writer->Answer({writer->BeginRound(), 20});
  CHECK(client.Answer(reader).round >= later_ticket);
}

TEST_CASE("a sampler that joins the file answers only the rounds that it announced there") {
  const Folder folder;
  const auto writer = SideFileWriter::Open(folder.path);
  const auto reader = folder.OpenReader();
  for (int i = 0; i < 50; i++) writer->BeginRound();
  measure::FreshOutlet outlet(writer);
  outlet.Answer({7, 10});
  outlet.BeginRound(8);
  outlet.Answer({7, 10});
  CHECK(reader->Read()->answer.round == 0);

  // The source that it replaces may begin a last round.
  writer->BeginRound();
  outlet.BeginRound(9);
  outlet.Answer({8, 20});
  CHECK(reader->Read()->answer.round == 0);
  outlet.Answer({9, 30});
  CHECK(reader->Read()->answer.round == 53);
}

TEST_CASE("a sampler that goes on as a spare leaves the file's requests to the source in use") {
  const Folder folder;
  const auto writer = SideFileWriter::Open(folder.path);
  const auto reader = folder.OpenReader();
  measure::FreshOutlets spare([] {});
  auto outlet = std::make_shared<measure::FreshOutlet>(writer);
  spare.Serve(outlet);
  reader->Ask();
  CHECK(spare.TakeRequest());

  outlet.reset();
  reader->Ask();
  CHECK(!spare.TakeRequest());
  spare.BeginRound(1);
  spare.Publish(FreshSupport::kMeasured, {1, 10});
  CHECK(reader->Read()->answer.round == 0);
  CHECK(writer->TakeRequest());
}

TEST_CASE("a side file that is cut short says nothing and is replaced, and a stranger's is left") {
  for (const size_t size_bytes : {0, 5, 20, 63}) {
    const Folder folder;
    const auto writer = SideFileWriter::Open(folder.path);
    const auto reader = folder.OpenReader();
    std::filesystem::resize_file(folder.path, size_bytes);
    writer->Answer({writer->BeginRound(), 10});
    CHECK(!reader->Read());
    CHECK(!writer->IsStillAt(folder.path));
    CHECK(SideFileWriter::Open(folder.path)->IsStillAt(folder.path));
    CHECK(!reader->IsStillAt(folder.path));
  }

  const Folder folder;
  std::ofstream(folder.path) << "notes";
  CHECK(SideFileWriter::Open(folder.path) == nullptr);
  CHECK(std::filesystem::file_size(folder.path) == 5);
}

TEST_CASE("a side file of zeros, as a power cut leaves on a disk, is replaced") {
  const Folder folder;
  std::ofstream(folder.path) << std::string(sizeof(FreshRecord), '\0');
  REQUIRE(SideFileWriter::Open(folder.path));
  CHECK(folder.OpenReader()->Read());
}

TEST_CASE("a daemon that makes its files again is not taken for another, whichever is seen first") {
  const Folder folder;
  const std::string segment_path = folder.name + "/" + kLayoutV3.file_name;
  const auto start_daemon = [&](uint16_t generation, uint16_t noted_generation) {
    std::filesystem::remove(segment_path);
    std::filesystem::remove(folder.path);
    ClockBoundRecord record = {{kClockBoundMagic[0], kClockBoundMagic[1]},
                               kLayoutV3.size_bytes,
                               kLayoutV3.version,
                               generation,
                               {}};
    record.v3.claim.status = kClockBoundSynchronized;
    std::ofstream(segment_path).write(reinterpret_cast<const char*>(&record), sizeof record);
    const auto writer = SideFileWriter::Open(folder.path);
    writer->set_generations(noted_generation, 0);
    writer->set_support(FreshSupport::kMeasured);

    auto segment = std::make_unique<SegmentReader<ClockBoundRecord>>();
    REQUIRE(!segment->Open(segment_path));
    REQUIRE(!segment->Read([] {}));
    return segment;
  };
  SegmentOffer offer;
  const auto old_segment = start_daemon(500, 500);
  CHECK(offer.For(*old_segment).support == FreshSupport::kMeasured);

  const auto new_segment = start_daemon(4, 4);
  CHECK(offer.For(*new_segment).support == FreshSupport::kMeasured);
  CHECK(SegmentOffer().For(*old_segment).support == FreshSupport::kMeasured);
  std::filesystem::remove(folder.path);
  CHECK(SegmentOffer().For(*old_segment).support == FreshSupport::kStarting);

  CHECK(offer.For(*start_daemon(500, 4)).support == FreshSupport::kOtherDaemon);
}

TEST_CASE("a record is whole to a reader that rounds overtake") {
  FreshRecord record;
  std::atomic<bool> done{false};
  // FreshWriter's stores without its system call, so that many more rounds fall inside a read.
  std::thread writer([&] {
    while (!done) {
      const uint64_t round = __atomic_add_fetch(&record.begun, 1, __ATOMIC_SEQ_CST);
      __atomic_store_n(&record.answered, round, __ATOMIC_RELEASE);
    }
  });
  int damaged = 0;
  for (int i = 0; i < 2'000'000; i++) damaged += !ReadFreshRecord(record);
  done = true;
  writer.join();
  CHECK(damaged == 0);
}

}  // namespace vmclock
