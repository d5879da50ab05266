// systemd's notification protocol, which takes a kind of socket that Node does not have.
#include <sys/socket.h>
#include <sys/un.h>

#include <cstddef>
#include <string>

#include "binding/exports.h"
#include "binding/support.h"
#include "core/unique_fd.h"

namespace vmclock {
namespace {

Error SendDatagram(const std::string& name, const std::string& message) {
  sockaddr_un address = {};
  address.sun_family = AF_UNIX;
  if (name.size() >= sizeof address.sun_path) return SyscallError("sendto", ENAMETOOLONG);
  name.copy(address.sun_path, name.size());
  // An at sign stands for the zero byte that begins an abstract name.
  if (address.sun_path[0] == '@') address.sun_path[0] = '\0';

  const UniqueFd fd(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!fd) return SyscallError("socket");
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
  const bool sent = sendto(fd.get(), message.data(), message.size(), MSG_NOSIGNAL,
                           reinterpret_cast<const sockaddr*>(&address), length) >= 0;
  return sent ? Error{} : SyscallError("sendto");
}

Napi::Value Notify(const Napi::CallbackInfo& info) {
  return ToValue(info.Env(), SendDatagram(info[0].As<Napi::String>(), info[1].As<Napi::String>()));
}

}  // namespace

void ExportServiceManager(Napi::Object exports) {
  exports.Set("notifyServiceManager", Napi::Function::New<Notify>(exports.Env()));
}

}  // namespace vmclock
