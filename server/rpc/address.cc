#include "server/rpc/address.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>
#include <charconv>
#include <filesystem>
#include <stdexcept>

#include "core/error.h"
#include "server/base/descriptor.h"

namespace plmr::server {
namespace {

constexpr int kLargestPort = 65535;

}  // namespace

Address::Address(const std::string& text) {
  if (text.starts_with("unix:")) {
    socket_path_ = text.substr(text.starts_with("unix:///") ? 7 : 5);
    if (socket_path_.empty() || socket_path_.size() >= sizeof(sockaddr_un::sun_path)) {
      throw InputError("a unix socket's path must have 1 to 107 bytes: " + text);
    }
    return;
  }
  const std::size_t colon = text.rfind(':');
  const char* end = text.data() + text.size();
  host_ = text.substr(0, colon);
  const bool bracketed = host_.starts_with('[') && host_.ends_with(']');
  if (colon == std::string::npos || (!bracketed && host_.find(':') != std::string::npos) ||
      text.ends_with(':') || std::from_chars(text.data() + colon + 1, end, port_).ptr != end ||
      text.size() - colon > 6 || port_ < 0 || port_ > kLargestPort) {
    throw InputError("\"" + text + "\" is not HOST:PORT, [IPV6]:PORT or unix:PATH");
  }
  if (host_.empty()) host_ = "0.0.0.0";
  // The name has two addresses, and gRPC is content with either: two servers could share a port.
  if (host_ == "localhost") host_ = "127.0.0.1";
}

std::string Address::text() const {
  return socket_path_.empty() ? host_ + ":" + std::to_string(port_) : "unix:" + socket_path_;
}

bool Address::is_local() const {
  if (!socket_path_.empty()) return true;
  if (in_addr four = {}; inet_pton(AF_INET, host_.c_str(), &four) == 1) {
    return ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
  }
  in6_addr six = {};
  return host_.starts_with('[') &&
         inet_pton(AF_INET6, host_.substr(1, host_.size() - 2).c_str(), &six) == 1 &&
         IN6_IS_ADDR_LOOPBACK(&six);
}

Address Address::with_port(int port) const {
  Address result = *this;
  result.port_ = port;
  return result;
}

Address Address::from_this_machine() const {
  Address result = *this;
  // gRPC listens on both families for either wildcard.
  if (host_ == "0.0.0.0" || host_ == "[::]") result.host_ = "127.0.0.1";
  return result;
}

void Address::check_unused() const {
  if (socket_path_.empty() || !std::filesystem::exists(socket_path_)) return;
  if (!std::filesystem::is_socket(socket_path_)) {
    throw std::runtime_error("cannot listen on " + text() + ": it is a file, not a socket");
  }
  sockaddr_un address = {};
  address.sun_family = AF_UNIX;
  socket_path_.copy(address.sun_path, sizeof address.sun_path - 1);
  const Descriptor probe(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 ||
      errno != ECONNREFUSED) {
    throw std::runtime_error("cannot listen on " + text() + ": it is in use");
  }
}

}  // namespace plmr::server
