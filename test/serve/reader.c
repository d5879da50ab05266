// A client of ClockBound's segments that shares no code with the package. It has the habits of
// AWS's clients: it maps each file once, goes by its cached record while the generation is odd,
// zero or unchanged, adds in doubles, and gives an old layout's record 5 s at the least.
//
//   reader FOLDER BASE_NS [PAGE]
//
// The true time is BASE_NS plus the monotonic clock. It reads all three layouts without a break,
// and answers each line of its input with one of JSON. It ends when its input does.
#define _GNU_SOURCE
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define SEC 1000000000LL

enum { UNKNOWN, SYNCHRONIZED, FREE_RUNNING, DISRUPTED };

struct layout {
  const char* name;
  const char* file;
  unsigned version, size;
  // Offsets, or 0 for a field that it lacks.
  int as_of, void_after, bound, marker, drift, status, support;
};

static const struct layout LAYOUTS[] = {
    {"v3", "shm1", 0x0303, 104, 24, 40, 72, 80, 88, 92, 96},
    {"v2", "shm0", 2, 80, 16, 32, 48, 56, 64, 68, 72},
    {"v1", "shm", 1, 72, 16, 32, 48, 0, 56, 64, 0},
};

struct client {
  const struct layout* layout;
  const unsigned char* shared;
  unsigned char cached[104];
  uint16_t generation;
  int support;  // as first seen, or -1
  int status;
  int64_t error_ns;
  long bounded, unbounded, wrong;
};

static const unsigned char* page;
static int64_t base_ns;

static void fail(const char* what, const char* about) {
  fprintf(stderr, "reader: %s: %s\n", about, what);
  exit(1);
}

static int64_t clock_ns(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * SEC + now.tv_nsec;
}

static uint64_t read_counter(void) {
  uint64_t ticks;
#if defined(__x86_64__)
  uint32_t low, high;
  __asm__ volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
  ticks = (uint64_t)high << 32 | low;
#else
  __asm__ volatile("isb; mrs %0, cntvct_el0; isb" : "=r"(ticks) : : "memory");
#endif
  return ticks;
}

static uint64_t field(const unsigned char* bytes, int offset, size_t size) {
  uint64_t value = 0;
  memcpy(&value, bytes + offset, size);
  return value;
}

static int64_t timestamp_ns(const unsigned char* bytes, int offset) {
  return (int64_t)field(bytes, offset, 8) * SEC + (int64_t)field(bytes, offset + 8, 8);
}

static double fraction(const unsigned char* bytes, int offset, int shift_offset) {
  double value = (double)field(bytes, offset, 8);
  for (int i = 0; i < 64 + bytes[shift_offset]; i++) value /= 2;
  return value;
}

static const unsigned char* map_file(const char* path, size_t size) {
  const int fd = open(path, O_RDONLY);
  const void* bytes = fd < 0 ? MAP_FAILED : mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
  if (bytes == MAP_FAILED) fail("cannot be mapped", path);
  close(fd);
  return bytes;
}

static void open_client(struct client* client, const struct layout* layout, const char* folder) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, layout->file);
  const unsigned char* bytes = map_file(path, layout->size);
  if (field(bytes, 0, 4) != 0x414D5A4E || field(bytes, 4, 4) != 0x43420200) fail("magic", path);
  if (field(bytes, 8, 4) != layout->size) fail("size", path);
  if (field(bytes, 12, 2) != layout->version) fail("version", path);
  if (field(bytes, 14, 2) == 0) fail("not written yet", path);
  *client = (struct client){.layout = layout, .shared = bytes, .support = -1};
}

static void refresh(struct client* client) {
  const struct layout* layout = client->layout;
  const uint16_t* shared_generation = (const uint16_t*)(client->shared + 14);
  const uint16_t generation = __atomic_load_n(shared_generation, __ATOMIC_ACQUIRE);
  if (generation == 0) fail("the generation went back to 0", layout->name);
  if (generation % 2 == 1 || generation == client->generation) return;

  unsigned char copy[104];
  for (unsigned i = 0; i < layout->size; i++)
    copy[i] = ((const volatile unsigned char*)client->shared)[i];
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
  if (__atomic_load_n(shared_generation, __ATOMIC_RELAXED) != generation) return;
  memcpy(client->cached, copy, layout->size);
  client->generation = generation;

  const uint64_t status = field(copy, layout->status, 4);
  if (status > (layout->marker ? DISRUPTED : FREE_RUNNING)) fail("status", layout->name);
  if (field(copy, layout->drift, 4) >= SEC) fail("drift", layout->name);
  if ((int64_t)field(copy, layout->bound, 8) < 0) fail("bound", layout->name);
  if (!layout->support) return;
  if (client->support < 0) client->support = copy[layout->support];
  if (client->support != copy[layout->support]) fail("the support byte changed", layout->name);
}

// Gives the status, and with a bound the time and its error.
static int read_time(const struct client* client, int64_t* time_ns, int64_t* error_ns) {
  const struct layout* layout = client->layout;
  const unsigned char* record = client->cached;
  const int status = (int)field(record, layout->status, 4);
  if (status != SYNCHRONIZED && status != FREE_RUNNING) return status;
  const int64_t bound_ns = (int64_t)field(record, layout->bound, 8);
  const double drift_ppb = (double)field(record, layout->drift, 4);
  const int64_t void_after_ns = timestamp_ns(record, layout->void_after);

  if (layout->version == 0x0303) {
    const uint64_t counter = read_counter(), as_of_counter = field(record, 16, 8);
    const double ticks = counter > as_of_counter ? (double)(counter - as_of_counter) : 0;
    const double elapsed_sec = ticks * fraction(record, 56, 97);
    *time_ns = (int64_t)((double)field(record, 32, 8) + 1e9 * (double)field(record, 24, 8) +
                         elapsed_sec * 1e9);
    *error_ns =
        (int64_t)((double)bound_ns + elapsed_sec * (drift_ppb + 1e9 * fraction(record, 64, 98)));
    if (*time_ns > void_after_ns) return UNKNOWN;
  } else {
    *time_ns = clock_ns(CLOCK_REALTIME);
    const int64_t coarse_ns = clock_ns(CLOCK_MONOTONIC_COARSE);
    const int64_t elapsed_ns = coarse_ns - timestamp_ns(record, layout->as_of);
    if (elapsed_ns < -1000) fail("as-of is in the future", layout->name);
    *error_ns = bound_ns + (int64_t)((double)elapsed_ns / 1e9 * drift_ppb);
    if (elapsed_ns >= 5 * SEC && coarse_ns >= void_after_ns) return UNKNOWN;
  }

  if (client->support != 1) return status;
  if (page == NULL) fail("needs the page", layout->name);
  const uint64_t marker = __atomic_load_n((const uint64_t*)(page + 0x10), __ATOMIC_ACQUIRE);
  return marker == field(record, layout->marker, 8) ? status : DISRUPTED;
}

static void check(struct client* client) {
  int64_t time_ns = 0;
  const int64_t before_ns = base_ns + clock_ns(CLOCK_MONOTONIC);
  refresh(client);
  client->status = read_time(client, &time_ns, &client->error_ns);
  const int64_t after_ns = base_ns + clock_ns(CLOCK_MONOTONIC);
  if (client->status != SYNCHRONIZED && client->status != FREE_RUNNING) {
    client->unbounded++;
    return;
  }
  client->bounded++;
  client->wrong += time_ns + client->error_ns < before_ns || time_ns - client->error_ns > after_ns;
}

static void report(const struct client clients[3]) {
  for (int i = 0; i < 3; i++) {
    const struct client* client = &clients[i];
    printf("%c\"%s\":{\"status\":%d,\"errorNs\":%" PRId64
           ",\"generation\":%u,\"bounded\":%ld,\"unbounded\":%ld,\"wrong\":%ld}",
           i == 0 ? '{' : ',', client->layout->name, client->status, client->error_ns,
           client->generation, client->bounded, client->unbounded, client->wrong);
  }
  puts("}");
  fflush(stdout);
}

int main(int argc, char** argv) {
  if (argc < 3) fail("FOLDER BASE_NS [PAGE]", "usage");
  base_ns = strtoll(argv[2], NULL, 10);
  if (argc > 3) page = map_file(argv[3], 104);
  struct client clients[3];
  for (int i = 0; i < 3; i++) open_client(&clients[i], &LAYOUTS[i], argv[1]);

  for (;;) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    const struct timespec nap = {0, 200000};
    const int asked = ppoll(&input, 1, &nap, NULL) > 0;
    for (int i = 0; i < 3; i++) check(&clients[i]);
    char byte;
    if (asked && read(STDIN_FILENO, &byte, 1) != 1) return 0;
    if (asked && byte == '\n') report(clients);
  }
}
