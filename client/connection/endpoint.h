#pragma once

#include <string>
#include <vector>

namespace plmr::client {

// Which server to use, and how to reach it.
struct Endpoint {
  std::string address;  // HOST, HOST:PORT or unix:PATH; empty for a private server
  bool tls = false;
  std::string ca_file;     // implies `tls`
  std::string token_file;  // else the token is PLMR_TOKEN, if that is set
  bool insecure = false;   // the token may cross a network unencrypted
  double timeout_seconds = 30;
  double reconnect_seconds = 60;
  std::vector<std::string> private_flags;

  bool is_private() const { return address.empty(); }
};

// What an endpoint comes to, with its files read.
struct Route {
  std::string target;  // as gRPC names it
  bool tls = false;
  std::string authorities;  // PEM; empty for the system's
  std::string token;
};

// For a server that is not private. Throws BadInput.
Route resolve(const Endpoint& endpoint);

}  // namespace plmr::client
