#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace plmr::formats {

// A square matrix as a file gave it. Indices are in range and values are finite; whether it is
// Hermitian is left to the server. Duplicates add up.
struct Matrix {
  std::int64_t order = 0;
  std::vector<std::int32_t> rows;  // from zero
  std::vector<std::int32_t> columns;
  std::vector<double> real;
  std::vector<double> imaginary;  // empty for a real matrix
  bool mirrored = false;          // each off-diagonal entry stands for its conjugate image too
  int printed_digits = 0;         // significant digits in the source; zero for full precision
};

// Vectors side by side, stored column after column.
struct DenseBlock {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::vector<double> real;
  std::vector<double> imaginary;  // empty for a real block
};

// What a reader took for granted and the user should hear of, a sentence each.
using Notices = std::vector<std::string>;

}  // namespace plmr::formats
