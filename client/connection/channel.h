#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>

#include "client/connection/endpoint.h"
#include "client/connection/private_server.h"
#include "plmr/v1/eigensolver.grpc.pb.h"

namespace plmr::client {

// Makes calls to one server: adds the token, connects again after a break, and turns statuses into
// Failures.
class Channel {
 public:
  using Stub = v1::Eigensolver::Stub;
  using Attempt = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  // Starts a private server without waiting for it, or checks that a shared one answers.
  explicit Channel(Endpoint endpoint);

  // Repeats the attempt until it succeeds, fails for good, or the server has been away too long.
  void call(const Attempt& attempt);

  // For calls that the server answers at once: each attempt has a deadline.
  template <class Request, class Response>
  Response ask(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
               const Request& request) {
    Response response;
    call([&](Stub& stub, grpc::ClientContext& context) {
      set_deadline(context, endpoint_.timeout_seconds);
      return (stub.*method)(&context, request, &response);
    });
    return response;
  }

  // As the server last described itself.
  const v1::ServerInfo& server_info();

  // The attempt under way is working, so that a later break is a new outage.
  void note_progress() { outage_.reset(); }

  static void set_deadline(grpc::ClientContext& context, double seconds);

 private:
  struct Outage {
    std::chrono::steady_clock::time_point start;
    std::chrono::milliseconds pause;
  };

  void connect();
  grpc::Status attempt_once(const Attempt& attempt);
  grpc::Status probe(double seconds);
  void reconnect(grpc::Status status);
  [[noreturn]] void fail(const grpc::Status& status);

  Endpoint endpoint_;
  std::optional<PrivateServer> private_server_;
  Route route_;
  std::unique_ptr<Stub> stub_;
  std::optional<Outage> outage_;
  std::optional<v1::ServerInfo> info_;
};

}  // namespace plmr::client
