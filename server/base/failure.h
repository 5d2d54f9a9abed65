#pragma once

#include <exception>
#include <optional>
#include <string>

namespace plmr::server {

// If the error is the system's refusal of memory or of a thread, says which limit is at fault.
std::optional<std::string> explain_exhaustion(const std::exception& error);

// That, or else the error's own text.
std::string explain(const std::exception& error);

}  // namespace plmr::server
