#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/base/settings.h"
#include "server/rpc/certificates.h"
#include "server/rpc/gate.h"

namespace grpc {
class Server;
class Service;
}  // namespace grpc

namespace plmr::server {

// Throws InputError if the settings would open the server to a network without being told to.
void check_exposure(const Settings& settings);

// The gRPC server, with TLS, health and reflection. It serves from construction on.
class Listener {
 public:
  Listener(const Settings& settings, Gate& gate, grpc::Service& service);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const std::string& address() const { return address_; }
  void report_not_serving();

  // Throws InputError, and keeps the old pair, if the files are at fault.
  void reload_certificate();

  // Lets calls end for a moment, then cancels the rest and waits for their handlers.
  void shut_down();

 private:
  std::optional<Certificates> certificates_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

// Asks the server with these settings whether it is serving. Throws, with the cause, if it is not.
void check_health(const Settings& settings);

}  // namespace plmr::server
