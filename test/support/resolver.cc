// Preloaded into a process, this answers its name lookups, so that none leaves the machine.
//
//   RESOLVER_ANSWER  a file, read at every lookup: an address, "hang", or anything else for a name
//                    that does not exist
#include <dlfcn.h>
#include <netdb.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <string>

extern "C" int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                           addrinfo** found) {
  const auto real = reinterpret_cast<decltype(&::getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
  if (hints->ai_flags & AI_NUMERICHOST) return real(name, service, hints, found);

  std::string answer;
  std::ifstream(std::getenv("RESOLVER_ANSWER")) >> answer;
  while (answer == "hang") pause();
  addrinfo numeric = *hints;
  numeric.ai_flags |= AI_NUMERICHOST;
  return real(answer.c_str(), service, &numeric, found);
}
