#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace plmr::client {

// A plmr-server for this process alone. It ends, and removes its files, when its standard input
// closes, which the kernel sees to even if this process is killed.
class PrivateServer {
 public:
  // Starts the server without waiting for it. It is looked for beside this program, then on PATH.
  explicit PrivateServer(const std::vector<std::string>& flags);
  PrivateServer(const PrivateServer&) = delete;
  PrivateServer& operator=(const PrivateServer&) = delete;

  // Waits until the server is gone.
  ~PrivateServer();

  // Waits until the server accepts calls. Call it once.
  std::string await_address();

  // Stops the server, and says how it ended: "was killed by signal 9".
  std::string stop();

 private:
  std::string address_;
  pid_t process_ = -1;
  int lifeline_ = -1;  // its standard input
  int output_ = -1;    // its standard output
  int status_ = 0;     // from waitpid
};

}  // namespace plmr::client
