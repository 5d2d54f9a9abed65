#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace plmr::server {

// Valid UTF-8 of at most about `most_bytes`, which protobuf and gRPC insist on. Broken characters
// become question marks.
std::string well_formed(std::string_view text, std::size_t most_bytes = 2000);

// A JSON string, with its quotes, in which no character can end a line or steer a terminal.
std::string quote(std::string_view text);

// Such as "1.5 GiB".
std::string size_text(std::uint64_t bytes);

std::string hexadecimal(std::string_view bytes);

}  // namespace plmr::server
