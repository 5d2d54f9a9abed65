#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace plmr::formats {

struct Member {
  std::string name;          // empty for the content of a compressed file
  std::string_view content;  // lies in the archive's own bytes, if it is stored there as it is
  std::shared_ptr<const std::string> unpacked = nullptr;  // and otherwise here
};

inline constexpr int kDeepestPacking = 3;  // as in a .tar.gz that holds a .npz

// Whether the bytes are gzip, bzip2, xz, zstd, lz4, compress, zip or tar.
bool is_packed(std::string_view bytes);

// The regular files inside. They are valid only as long as `bytes`.
std::vector<Member> unpack(std::string_view bytes, const std::string& file);

// A member is known by its file name, and by its path only where that is not enough.
std::vector<std::string> short_names(const std::vector<Member>& members);

}  // namespace plmr::formats
