#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/packed_numbers.h"

namespace plmr::formats {

// A view of a .npy file, whose data is as long as its shape says. Text is given as its bytes.
struct NpyArray {
  std::vector<std::int64_t> shape;
  bool fortran_order = false;
  bool is_text = false;
  PackedNumbers numbers;

  // The place in `numbers` of an element, given its index along each axis.
  std::int64_t place(std::initializer_list<std::int64_t> indices) const;
};

NpyArray parse_npy_array(std::string_view bytes, const std::string& file);

}  // namespace plmr::formats
