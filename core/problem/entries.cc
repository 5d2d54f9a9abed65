#include "core/problem/entries.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <numeric>

#include "core/dense/modulus.h"
#include "core/problem/scales.h"

namespace plmr {
namespace {

// Numbers with fewer digits were typed, not rounded; with more, they are doubles in full.
constexpr int kFewestCarriedDigits = 5;
constexpr int kMostCarriedDigits = 15;

constexpr std::size_t kSampledEntries = 4096;

template <class Scalar>
std::span<const double> parts_of(const HermitianMatrix<Scalar>& matrix) {
  return {reinterpret_cast<const double*>(matrix.values.data()),
          matrix.values.size() * (kIsComplex<Scalar> ? 2 : 1)};
}

std::vector<double> sample_of(std::span<const double> parts) {
  std::vector<double> sample;
  const std::size_t stride = (parts.size() / kSampledEntries) | 1U;
  for (std::size_t at = 0; at < parts.size(); at += stride) sample.push_back(parts[at]);
  return sample;
}

int shortest_digits(double value) {
  std::array<char, 32> text = {};
  char* const end =
      std::to_chars(text.begin(), text.end(), std::abs(value), std::chars_format::scientific).ptr;
  return std::max(1, int(std::find(text.begin(), end, 'e') - text.begin()) - 1);
}

// Whole numbers and short binary fractions are exact, and a few long numbers were typed.
bool looks_rounded(const std::vector<double>& sample) {
  constexpr int kShortBits = 16;
  constexpr std::size_t kFewestDistinct = 4;
  std::vector<double> distinct;
  for (const double part : sample) {
    int exponent = 0;
    const double bits = std::ldexp(std::frexp(part, &exponent), kShortBits);
    if (part == std::round(part) || bits == std::round(bits)) continue;
    if (std::ranges::count(distinct, std::abs(part)) == 0) distinct.push_back(std::abs(part));
    if (distinct.size() == kFewestDistinct) return true;
  }
  return false;
}

double rounding_of(int digits) {
  const bool rounded = digits >= kFewestCarriedDigits && digits <= kMostCarriedDigits;
  return rounded ? 0.5 * std::pow(10.0, 1 - digits) : 0;
}

}  // namespace

template <class Scalar>
std::vector<double> diagonal_of(const HermitianMatrix<Scalar>& matrix) {
  std::vector<double> result(matrix.order);
  for (Index i = 0; i < matrix.order; ++i) {
    const auto end = matrix.rows.begin() + matrix.column_starts[i + 1];
    const auto at = std::lower_bound(matrix.rows.begin() + matrix.column_starts[i], end, i);
    if (at != end && *at == i) result[i] = std::real(matrix.values[at - matrix.rows.begin()]);
  }
  return result;
}

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> diagonal_matrix(std::span<const double> entries) {
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
  matrix->order = std::ssize(entries);
  matrix->column_starts.resize(entries.size() + 1);
  std::iota(matrix->column_starts.begin(), matrix->column_starts.end(), 0);
  matrix->rows.resize(entries.size());
  std::iota(matrix->rows.begin(), matrix->rows.end(), 0);
  matrix->values.assign(entries.begin(), entries.end());
  return matrix;
}

template <class Scalar>
std::vector<double> diagonal_majorant(const HermitianMatrix<Scalar>& matrix) {
  const std::array matrices = {&matrix};
  std::vector<double> factors = equilibrate<Scalar>(matrices, std::array{1.0});
  for (double& factor : factors) factor = 1 / std::sqrt(factor);
  std::vector<double> result(matrix.order);
  for (Index column = 0; column < matrix.order; ++column) {
    double radius = 0;
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      radius += modulus(matrix.values[at]) * factors[matrix.rows[at]];
    }
    result[column] = radius / factors[column];
  }
  return result;
}

template <class Scalar>
double printed_rounding(const HermitianMatrix<Scalar>& matrix, int printed_digits) {
  if (rounding_of(printed_digits) == 0) return 0;
  return looks_rounded(sample_of(parts_of(matrix))) ? rounding_of(printed_digits) : 0;
}

template <class Scalar>
double carried_rounding(const HermitianMatrix<Scalar>& matrix) {
  int digits = 0;
  bool single = true;
  bool uses_last_bit = false;
  const std::vector<double> sample = sample_of(parts_of(matrix));
  if (!looks_rounded(sample)) return 0;
  for (const double part : sample) {
    digits = std::max(digits, shortest_digits(part));
    single = single && double(float(part)) == part;
    uses_last_bit = uses_last_bit || (std::bit_cast<std::uint32_t>(float(part)) & 1U) != 0;
    if (!single && digits > kMostCarriedDigits) return 0;
  }
  if (single && uses_last_bit && digits > kMostCarriedDigits)
    return std::numeric_limits<float>::epsilon() / 2;
  return rounding_of(digits);
}

template <class Scalar>
bool has_long_exact_entries(const HermitianMatrix<Scalar>& matrix) {
  constexpr int kSpareBits = 2;
  constexpr int kSpareBitsOfShort = 29;  // single precision has them
  std::uint64_t used = 0;
  for (const double part : parts_of(matrix)) {
    used |= std::bit_cast<std::uint64_t>(part);
    if (std::countr_zero(used) < kSpareBits) return false;
  }
  return std::countr_zero(used) < kSpareBitsOfShort;
}

std::uint64_t mix_fingerprint(std::uint64_t sum, std::uint64_t word) {
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15ULL;
  sum = (sum + kGolden) ^ word;
  sum = (sum ^ (sum >> 32U)) * kGolden;
  return sum ^ (sum >> 29U);
}

template <class Scalar>
std::uint64_t matrix_fingerprint(const HermitianMatrix<Scalar>& matrix) {
  constexpr std::size_t kParts = kIsComplex<Scalar> ? 2 : 1;
  const std::span<const double> parts = parts_of(matrix);
  std::uint64_t sum = 0;
  for (Index column = 0; column < matrix.order; ++column) {
    // A sum of mixed entries, not a chain, lets the processor overlap them.
    std::uint64_t entries = 0;
    for (std::size_t at = kParts * matrix.column_starts[column];
         at < kParts * matrix.column_starts[column + 1]; ++at) {
      entries += mix_fingerprint(kParts * matrix.rows[at / kParts] + at % kParts,
                                 std::bit_cast<std::uint64_t>(parts[at]));
    }
    sum = mix_fingerprint(sum, entries);
  }
  return sum;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                  \
  template std::vector<double> diagonal_of(const HermitianMatrix<Scalar>&);       \
  template std::shared_ptr<const HermitianMatrix<Scalar>> diagonal_matrix(        \
      std::span<const double>);                                                   \
  template std::vector<double> diagonal_majorant(const HermitianMatrix<Scalar>&); \
  template double printed_rounding(const HermitianMatrix<Scalar>&, int);          \
  template double carried_rounding(const HermitianMatrix<Scalar>&);               \
  template bool has_long_exact_entries(const HermitianMatrix<Scalar>&);           \
  template std::uint64_t matrix_fingerprint(const HermitianMatrix<Scalar>&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
