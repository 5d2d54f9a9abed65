#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// What kind of binary file of ANSYS this is, if it is one: 4 for a .full file.
std::optional<int> ansys_file_number(std::string_view bytes);

// The records of such a file. Each has its length in words of 4 bytes, a word of flags, its data,
// and its length again.
class AnsysRecords {
 public:
  explicit AnsysRecords(const Source& source) : source_(source) {}

  // In words from the start of the file.
  void seek(std::int64_t position) { position_ = position; }

  // The next record's numbers, of which there may be `most`. Whole numbers are exact.
  std::vector<double> next(std::int64_t most);

  void require(bool holds) const;

 private:
  const Source& source_;
  std::int64_t position_ = 0;
};

}  // namespace plmr::formats
