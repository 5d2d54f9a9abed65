// Any triplets are refused, or give a well-formed Hermitian matrix with finite entries.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>

#include "core/error.h"
#include "core/problem/assemble.h"

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

// Mostly small numbers, so that entries meet their mirror images; at times any bits.
class ByteReader {
 public:
  ByteReader(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {}

  bool empty() const { return size_ == 0; }

  template <class T>
  T raw() {
    T value = {};
    const std::size_t length = std::min(sizeof(T), size_);
    if (length > 0) std::memcpy(&value, data_, length);
    data_ += length;
    size_ -= length;
    return value;
  }

  std::int32_t index() {
    const auto code = raw<std::uint8_t>();
    return code == 255 ? raw<std::int32_t>() : code % 8;
  }

  double value() {
    constexpr std::array kCommon = {0.0, 1.0, -1.0, 1 + 1e-15, 1 + 1e-7, 1.7e308, -1.7e308, 5e-324};
    const auto code = raw<std::uint8_t>();
    return code >= 240 ? raw<double>() : kCommon[code % kCommon.size()];
  }

 private:
  const std::uint8_t* data_;
  std::size_t size_;
};

plmr::Triplets read_triplets(ByteReader bytes) {
  const auto flags = bytes.raw<std::uint8_t>();
  plmr::Triplets triplets;
  triplets.order = bytes.raw<std::int16_t>() % 300;
  if ((flags & 1U) != 0) triplets.order += plmr::Index{1} << 40;
  triplets.mirrored = (flags & 2U) != 0;
  triplets.printed_digits = (flags & 4U) != 0 ? bytes.raw<std::int32_t>() : bytes.index();
  while (!bytes.empty()) {
    triplets.rows.push_back(bytes.index());
    triplets.columns.push_back(bytes.index());
    triplets.real.push_back(bytes.value());
    if ((flags & 8U) != 0) triplets.imaginary.push_back(bytes.value());
  }
  if (flags >> 4U == 13) triplets.rows.push_back(0);
  if (flags >> 4U == 14) triplets.real.push_back(0);
  if (flags >> 4U == 15) triplets.imaginary.push_back(0);
  return triplets;
}

template <class Scalar>
void check_matrix(const plmr::HermitianMatrix<Scalar>& matrix) {
  const auto& starts = matrix.column_starts;
  require(std::ssize(starts) == matrix.order + 1 && starts.front() == 0);
  require(starts.back() == std::ssize(matrix.rows) && matrix.rows.size() == matrix.values.size());
  for (plmr::Index column = 0; column < matrix.order; ++column) {
    for (plmr::Index k = starts[column]; k < starts[column + 1]; ++k) {
      const std::int32_t row = matrix.rows[k];
      require(row >= 0 && row < matrix.order && (k == starts[column] || matrix.rows[k - 1] < row));
      require(std::isfinite(std::real(matrix.values[k])) &&
              std::isfinite(std::imag(matrix.values[k])));
      const auto end = matrix.rows.begin() + starts[row + 1];
      const auto mirror = std::find(matrix.rows.begin() + starts[row], end, column);
      require(mirror != end &&
              matrix.values[mirror - matrix.rows.begin()] == plmr::conjugate(matrix.values[k]));
    }
  }
}

template <class Scalar>
void try_assemble(const plmr::Triplets& triplets) {
  try {
    check_matrix(*plmr::assemble<Scalar>(triplets, "label"));
  } catch (const plmr::InputError& error) {
    require(std::strstr(error.what(), "label") != nullptr);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const plmr::Triplets triplets = read_triplets({data, size});
  try_assemble<double>(triplets);
  try_assemble<plmr::Complex>(triplets);
  return 0;
}
