#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace plmr::formats {

struct Member {
  std::string name;  // empty for the content of a compressed file
  std::string content;
};

inline constexpr int kDeepestPacking = 3;  // as in a .tar.gz that holds a .npz

// Whether the bytes are gzip, bzip2, xz, zstd, lz4, compress, zip or tar.
bool is_packed(std::string_view bytes);

// The regular files inside, in memory.
std::vector<Member> unpack(std::string_view bytes, const std::string& file);

}  // namespace plmr::formats
