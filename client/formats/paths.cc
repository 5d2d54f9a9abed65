#include "client/formats/paths.h"

#include <algorithm>
#include <vector>

#include "client/formats/text.h"

namespace plmr::formats {

namespace fs = std::filesystem;

bool is_present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

Location locate(const std::string& source) {
  const std::size_t colon = source.rfind(':');
  if (colon == std::string::npos || is_present(source) || !is_present(source.substr(0, colon))) {
    return {source, ""};
  }
  return {source.substr(0, colon), source.substr(colon + 1)};
}

std::optional<std::string> find_as_on_windows(const fs::path& folder, std::string written) {
  std::ranges::replace(written, '\\', '/');
  fs::path found = folder;
  for (const fs::path& part : fs::path(written)) {
    if (is_present(found / part)) {
      found /= part;
      continue;
    }
    std::error_code ignored;
    std::vector<fs::path> matches;
    for (const auto& entry : fs::directory_iterator(found.empty() ? "." : found, ignored)) {
      const fs::path name = entry.path().filename();
      if (lower_case(name.string()) == lower_case(part.string())) matches.push_back(name);
    }
    if (matches.size() != 1) return std::nullopt;
    found /= matches[0];
  }
  return found;
}

}  // namespace plmr::formats
