#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "client/formats/stored_matrix.h"

// Nastran's OUTPUT4 holds matrices one after another: a header, the columns that are not empty,
// and a column beyond the last. A column is one run of values, or in the sparse layouts several.
namespace plmr::formats {

struct Op4Header {
  std::int64_t columns = 0;
  std::int64_t rows = 0;  // negative for the layout "bigmat"
  std::int64_t form = 0;
  std::int64_t type = 0;  // 1 and 2 are real, 3 and 4 complex; the even ones double
  std::string name;

  bool is_complex() const { return type > 2; }
  bool is_double() const { return type % 2 == 0; }
};

// The start of a run in a sparse column.
struct Op4Run {
  std::int64_t row = 0;    // from one
  std::int64_t words = 0;  // of its values

  // The first of these words has both numbers, unless the layout is "bigmat".
  static Op4Run packed(std::int64_t word) { return {word % 65536, word / 65536 - 1}; }
};

// The part that differs between text and binary files.
class Op4Scanner {
 public:
  // Takes the parts of the values that lie in `column` from `row` on; both count from one.
  using Visit = std::function<void(std::int64_t row, std::int64_t column, std::span<const double>)>;

  virtual ~Op4Scanner() = default;

  // Nothing at the end of the file.
  virtual std::optional<Op4Header> next_header() = 0;

  // Moves to the end of the matrix, and reads its values only if `visit` is set. Returns the digits
  // that they carry, as Matrix::printed_digits.
  virtual int read_columns(const Op4Header& header, const Visit& visit) = 0;
};

// Each scanner starts at the beginning of the file.
Matrix parse_op4(Op4Scanner& for_names, Op4Scanner& for_values, const Source& source);

}  // namespace plmr::formats
