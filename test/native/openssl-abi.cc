// Compiles only if the package's own declarations of OpenSSL match the headers that come with Node.
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <type_traits>

#include "core/measure/nts/openssl.h"

#define CHECK_FUNCTION(name, ...) static_assert(std::is_same_v<decltype(name), __VA_ARGS__>, #name);
VMCLOCK_OPENSSL_FUNCTIONS(CHECK_FUNCTION)

#define CHECK_CONSTANT(name, value) static_assert(name == value, #name);
VMCLOCK_OPENSSL_CONSTANTS(CHECK_CONSTANT)
