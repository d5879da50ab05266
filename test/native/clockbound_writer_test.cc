#include <doctest/doctest.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <set>
#include <string>

#include "core/clockbound/writer.h"

namespace vmclock {
namespace {

struct TempFile {
  explicit TempFile(const std::string& bytes = "") : fd(mkstemp(path.data())) {
    REQUIRE(write(fd, bytes.data(), bytes.size()) == static_cast<ssize_t>(bytes.size()));
  }
  ~TempFile() {
    close(fd);
    unlink(path.c_str());
  }

  std::string Bytes() const {
    char bytes[256];
    return std::string(bytes, pread(fd, bytes, sizeof bytes, 0));
  }

  std::string path = "/tmp/vmclock-test-XXXXXX";
  const int fd;
};

ClockBoundRecord Decode(const std::string& bytes) {
  ClockBoundRecord record = {};
  std::memcpy(&record, bytes.data(), bytes.size());
  return record;
}

ClockBoundRecord Numbered(uint64_t n) {
  const auto number = static_cast<int64_t>(n);
  ClockBoundRecord record = {};
  record.v3 = {n, {number, number}, {number, number}, n, n, {number, n, 0, 1, 1, 0, 0, 0, 0}};
  return record;
}

bool IsWhole(const ClockBoundRecord& record) {
  const ClockBoundRecord expected = Numbered(record.v3.as_of_counter);
  return std::memcmp(&record.v3, &expected.v3, sizeof record.v3) == 0;
}

// All that a kill could leave of the file: what it holds after each instruction of a Write. Empty
// under an emulator that cannot trace.
std::set<std::string> StatesDuringWrite(const TempFile& file) {
  const pid_t child = fork();
  if (child == 0) {
    ClockBoundWriter writer(kLayoutV3);
    if (writer.Open(file.path) || ptrace(PTRACE_TRACEME, 0, nullptr, nullptr) != 0) _exit(1);
    kill(getpid(), SIGSTOP);
    static_cast<void>(writer.Write(Numbered(7)));
    kill(getpid(), SIGKILL);
  }
  std::set<std::string> states;
  for (int status; waitpid(child, &status, 0) == child && WIFSTOPPED(status);) {
    states.insert(file.Bytes());
    ptrace(PTRACE_SINGLESTEP, child, nullptr, nullptr);
  }
  return states;
}

std::string SegmentAt(uint16_t generation) {
  const TempFile file;
  ClockBoundWriter writer(kLayoutV3);
  REQUIRE(!writer.Open(file.path));
  REQUIRE(!writer.Write(Numbered(3)));
  return file.Bytes().replace(offsetof(ClockBoundRecord, seq_count), 2,
                              reinterpret_cast<char*>(&generation), 2);
}

TEST_CASE("a writer killed at any instruction leaves nothing torn, and the next carries on") {
  for (const std::string& start :
       {std::string(), SegmentAt(10), SegmentAt(11), SegmentAt(0xfffe)}) {
    const std::set<std::string> states = StatesDuringWrite(TempFile(start));
    if (states.empty()) MESSAGE("this machine cannot trace a process");
    CHECK(states.size() != 1);
    for (const std::string& state : states) {
      const uint16_t generation = Decode(state).seq_count;
      CHECK((generation != 0 || start.empty()));
      if (generation != 0 && generation % 2 == 0) CHECK(IsWhole(Decode(state)));

      const TempFile left(state);
      ClockBoundWriter next(kLayoutV3);
      REQUIRE(!next.Open(left.path));
      REQUIRE(!next.Write(Numbered(9)));
      const ClockBoundRecord after = Decode(left.Bytes());
      CHECK(!CheckHeader(after, left.Bytes().size()));
      CHECK((IsWhole(after) && after.v3.as_of_counter == 9));
      CHECK(after.seq_count == (generation >= 0xfffe ? 2 : (generation | 1) + 1));
    }
  }
}

TEST_CASE("a writer tells a file that was cut from one that another has written to") {
  const TempFile file;
  ClockBoundWriter writer(kLayoutV3);
  REQUIRE(!writer.Open(file.path));
  for (const off_t length : {0, 50}) {
    REQUIRE(!writer.Write(Numbered(1)));
    CHECK(!writer.CheckUntouched());
    REQUIRE(ftruncate(file.fd, length) == 0);
    CHECK(writer.CheckUntouched().fault == Fault::kFileGone);
  }
  REQUIRE(!writer.Write(Numbered(2)));
  CHECK(IsWhole(Decode(file.Bytes())));
  REQUIRE(pwrite(file.fd, "\x40", 1, offsetof(ClockBoundRecord, seq_count)) == 1);
  CHECK(writer.CheckUntouched().fault == Fault::kWriterActive);
}

}  // namespace
}  // namespace vmclock
