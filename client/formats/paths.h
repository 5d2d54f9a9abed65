#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace plmr::formats {

bool is_present(const std::filesystem::path& path);

// Where "PATH" or "PATH:NAME" points.
struct Location {
  std::string path;
  std::string selector;
};

// A colon starts a selector only if no file has the whole name.
Location locate(const std::string& source);

// The file that a text in `folder` names. Text from Windows may have backslashes, and names in
// another letter case.
std::optional<std::string> find_as_on_windows(const std::filesystem::path& folder,
                                              std::string written);

}  // namespace plmr::formats
