#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "server/base/settings.h"

namespace plmr::server {

// A running server. Construction recovers the state folder and starts to listen.
class Server {
 public:
  // `folder` is the state folder if the settings name one, and an empty temporary one otherwise.
  Server(const Settings& settings, const std::filesystem::path& folder);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // Stops the jobs, ends the calls, and waits for both.
  ~Server();

  const std::string& address() const;

  // Call about ten times a second: publishes events, enforces time limits and expires what is old.
  void tick();

  // Reads the tokens and the certificate again. Of a file at fault, the old content stays in use.
  void reload();

  // Turns health to not serving, and takes and starts no more work.
  void drain();

  // No job is running and no call is open.
  bool idle() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace plmr::server
