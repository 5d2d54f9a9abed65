#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/formats/archive.h"
#include "client/formats/file_bytes.h"

namespace plmr::formats {

// A file that holds one thing: its bytes, unpacked if they were compressed.
class UnpackedFile {
 public:
  explicit UnpackedFile(const std::string& path);

  std::string_view view() const { return view_; }

 private:
  FileBytes bytes_;
  std::vector<std::vector<Member>> layers_;
  std::string_view view_;
};

}  // namespace plmr::formats
