#pragma once

#include <string>
#include <string_view>

namespace plmr::client {

// Whether `text` is shaped like an id of this kind, such as "job", rather than like a file's name.
inline bool is_id_of(std::string_view kind, std::string_view text) {
  return text.starts_with(std::string(kind) + '-') &&
         text.find_first_of("./:") == std::string_view::npos;
}

}  // namespace plmr::client
