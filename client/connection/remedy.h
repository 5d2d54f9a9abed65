#pragma once

#include <string>

#include "plmr/v1/options.pb.h"

namespace plmr::client {

// The server's message on work that does not fit the memory, followed by the way on as flags.
std::string with_remedy(const std::string& message, v1::Remedy remedy);

}  // namespace plmr::client
