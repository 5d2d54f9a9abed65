#include "client/formats/unpacked_file.h"

#include "client/formats/error.h"

namespace plmr::formats {

UnpackedFile::UnpackedFile(const std::string& path) : bytes_(path), view_(bytes_.view()) {
  while (is_packed(view_)) {
    if (layers_.size() == kDeepestPacking) {
      throw FileError(path, "has archives within archives; unpack it");
    }
    const std::vector<Member>& members = layers_.emplace_back(unpack(view_, path));
    if (members.size() != 1) throw FileError(path, "is an archive of several files; unpack it");
    view_ = members[0].content;
  }
}

}  // namespace plmr::formats
