// Preloaded into a process, this answers its name lookups, so that none leaves the machine.
//
//   RESOLVER_ANSWER  a file, read at every lookup: "hang", or a line for each address, with a
//                    port after it if it has its own. Anything else is a name that does not exist
#include <dlfcn.h>
#include <netdb.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <string>

extern "C" int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                           addrinfo** found) {
  const auto real = reinterpret_cast<decltype(&::getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
  if (hints->ai_flags & AI_NUMERICHOST) return real(name, service, hints, found);

  addrinfo numeric = *hints;
  numeric.ai_flags |= AI_NUMERICHOST;
  std::ifstream answer(std::getenv("RESOLVER_ANSWER"));
  for (std::string line; std::getline(answer, line); found = &(*found)->ai_next) {
    std::string address, port = service;
    std::istringstream(line) >> address >> port;
    while (address == "hang") pause();
    if (const int code = real(address.c_str(), port.c_str(), &numeric, found)) return code;
  }
  return 0;
}
