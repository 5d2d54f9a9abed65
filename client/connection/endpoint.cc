#include "client/connection/endpoint.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string_view>
#include <system_error>

#include "client/failure.h"

namespace plmr::client {
namespace {

constexpr std::string_view kDefaultPort = "7400";

struct Destination {
  std::string target;
  bool on_this_machine = false;
};

Destination parse_address(const std::string& address) {
  if (address.starts_with("unix:")) return {address, true};
  const std::size_t colon = address.find(':', address.starts_with('[') ? address.find(']') : 0);
  const std::string host = address.substr(0, colon);
  const std::string port =
      colon == std::string::npos ? std::string(kDefaultPort) : address.substr(colon + 1);
  std::uint16_t number = 0;
  const char* end = std::from_chars(port.data(), port.data() + port.size(), number).ptr;
  if (host.empty() || host.find_first_of("/ ") != std::string::npos || number == 0 || *end != 0) {
    throw BadInput(fmt::format(
        "the server's address must be HOST, HOST:PORT, [IPV6]:PORT or unix:PATH, not \"{}\"",
        address));
  }
  in_addr ipv4{};
  const bool is_ipv4 = inet_pton(AF_INET, host.c_str(), &ipv4) == 1;
  return {fmt::format("dns:///{}:{}", host, number),
          host == "localhost" || host == "[::1]" || (is_ipv4 && host.starts_with("127."))};
}

std::string read_small_file(const std::string& path) {
  constexpr std::size_t kMostBytes = 4 << 20;  // ten times a system's bundle of authorities
  std::ifstream file(path, std::ios::binary);
  std::string text(kMostBytes, '\0');
  file.read(text.data(), kMostBytes);
  if (file.good()) throw BadInput(path + " is too large for a token or a certificate");
  if (!file.eof()) {
    throw BadInput(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
  }
  text.resize(file.gcount());
  return text;
}

// Messages never quote the text, which is a secret.
std::string checked_token(std::string_view text, const std::string& source) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  text = text.substr(0, text.find_last_not_of(kSpace) + 1);
  if (text.empty() || !std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; })) {
    throw BadInput(source + " must hold one token alone: plain ASCII with no spaces");
  }
  return std::string(text);
}

std::string find_token(const Endpoint& endpoint) {
  if (!endpoint.token_file.empty()) {
    return checked_token(read_small_file(endpoint.token_file), endpoint.token_file);
  }
  const char* token = std::getenv("PLMR_TOKEN");
  return token == nullptr || *token == 0 ? "" : checked_token(token, "PLMR_TOKEN");
}

}  // namespace

Route resolve(const Endpoint& endpoint) {
  const Destination destination = parse_address(endpoint.address);
  Route route{destination.target, endpoint.tls || !endpoint.ca_file.empty(), "",
              find_token(endpoint)};
  if (!endpoint.ca_file.empty()) {
    route.authorities = read_small_file(endpoint.ca_file);
    if (route.authorities.find("-----BEGIN CERTIFICATE-----") == std::string::npos) {
      throw BadInput(endpoint.ca_file + " holds no certificate in PEM form");
    }
  }
  if (!route.token.empty() && !route.tls && !destination.on_this_machine && !endpoint.insecure) {
    throw BadInput(fmt::format(
        "the token would travel to {} unencrypted; add --tls or --tls-ca, or else --insecure",
        endpoint.address));
  }
  return route;
}

}  // namespace plmr::client
