#pragma once

#include <grpcpp/support/status.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/base/settings.h"
#include "server/base/totals.h"
#include "server/rpc/tokens.h"

struct grpc_call;

namespace grpc {
class ServerContextBase;
}

namespace plmr::server {

// The status for the exception being handled. A remedy for a lack of memory goes in the trailing
// metadata of `call`.
grpc::Status current_status(grpc::ServerContextBase* call = nullptr);

// Decides which calls are served.
class Gate {
 public:
  // Reads the tokens.
  Gate(const Settings& settings, Totals& totals);

  // Reads the tokens again, and ends the calls of those that are gone. Throws InputError, and keeps
  // the old ones, if the file is at fault.
  void reload();

  // Throws Refusal.
  User authenticate(const grpc::ServerContextBase& context) const;

  // Counts the status that a call ends with.
  grpc::Status counted(grpc::Status status);

  // From now on calls that bring new work are refused.
  void drain() { draining_ = true; }

  // Ends the calls that have waited too long for their client's next message.
  void expire_idle_calls();

  std::size_t open_calls() const;

  // Short and long calls are limited apart, so that streams cannot crowd out a cancellation.
  enum class Length { kShort, kLong };
  enum class Brings { kNothing, kWork };

  // Admits a call that outlives its handler, or throws Refusal. It must end before the call does.
  class Pass {
   public:
    Pass(Gate& gate, grpc::ServerContextBase& context, Length length, Brings brings);
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass();

    const User& user() const { return user_; }
    const std::string& owner() const { return user_.name; }
    void await_client(bool awaiting);

   private:
    friend class Gate;
    Gate& gate_;
    User user_;
    Length length_;
    grpc_call* call_;
    std::atomic<double> awaiting_since_ = 0;  // zero if it is the server's turn
    std::list<Pass*>::iterator place_;
  };

 private:
  void end_calls(const std::function<bool(const Pass&)>& which, grpc::StatusCode code,
                 const char* message);

  const Settings& settings_;
  Totals& totals_;
  std::atomic<bool> draining_ = false;

  mutable std::mutex mutex_;              // guards all below
  std::shared_ptr<const Tokens> tokens_;  // null if the server has none
  std::list<Pass*> passes_;
  std::map<std::string, std::array<std::uint64_t, 2>> calls_of_owner_;  // by Length
};

}  // namespace plmr::server
