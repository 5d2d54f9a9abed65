#pragma once

#include <string>

#include "client/formats/matrix.h"

namespace plmr::formats {

// Writes coordinate Matrix Market that reads back bit for bit. A mirrored matrix is declared
// symmetric or Hermitian and written as its lower triangle. Throws std::system_error if the file
// cannot be written.
void write_matrix_market(const std::string& path, const Matrix& matrix,
                         const std::string& comment = "");

}  // namespace plmr::formats
