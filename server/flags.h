#pragma once

#include <optional>

#include "server/base/settings.h"

namespace plmr::server {

struct Invocation {
  Settings settings;
  bool check_health = false;

  // Set if there is nothing more to do: help, the version or an error has been printed.
  std::optional<int> exit_status;
};

// From the command line and, unless the server is private, the environment.
Invocation read_flags(int argc, char** argv);

}  // namespace plmr::server
