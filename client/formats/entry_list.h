#pragma once

#include <cstdint>

#include "client/formats/numbers.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// Reads `count` lines of a row, a column and a value into a matrix whose order is set, and refuses
// more or fewer. A complex value is "(re,im)", or two numbers. Indices count from `base`.
void read_entry_list(Lines lines, std::int64_t count, int base, Matrix& matrix,
                     const Source& source);

}  // namespace plmr::formats
