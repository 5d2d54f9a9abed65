#pragma once

#include <cstdint>
#include <vector>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// Gives the matrices of one problem the same numbering from zero and the same order, which it
// returns. Files that declare no order may omit rows; files that declare one must agree.
std::int64_t agree_on_numbering(std::vector<StoredMatrix>& matrices, Notices& notices);

}  // namespace plmr::formats
