#pragma once

#include <string>

namespace plmr::server {

// Where to listen: HOST:PORT, [IPV6]:PORT, :PORT for all interfaces, or unix:PATH.
class Address {
 public:
  // Throws InputError.
  explicit Address(const std::string& text);

  std::string text() const;

  // Only this machine can reach it.
  bool is_local() const;

  // With the port that the system chose for port 0.
  Address with_port(int port) const;

  // How a client on this machine reaches it.
  Address from_this_machine() const;

  // Throws if it is a unix socket that a server answers, or another kind of file: gRPC would
  // replace the one without a word.
  void check_unused() const;

 private:
  std::string socket_path_;
  std::string host_;
  int port_ = 0;
};

}  // namespace plmr::server
