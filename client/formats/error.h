#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace plmr::formats {

// A file cannot be read, or is broken or ambiguous: bad input. The message starts with "FILE: " or
// "FILE:LINE: " and names the cause.
class FileError : public std::runtime_error {
 public:
  FileError(const std::string& file, const std::string& cause)
      : std::runtime_error(file + ": " + cause) {}
  FileError(const std::string& file, std::int64_t line, const std::string& cause)
      : FileError(file + ":" + std::to_string(line), cause) {}
};

}  // namespace plmr::formats
