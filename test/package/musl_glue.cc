// Debian has no C++ library for musl, and Bun needs one. This is what its glibc one lacks there.
#include <cstdlib>

extern "C" {

char __libc_single_threaded = 0;

// Threads' destructors go unrun, which a short test does not miss.
int __cxa_thread_atexit_impl() { return 0; }

void __strftime_l() { std::abort(); }
void _dl_find_object() { std::abort(); }
}
