#include "core/problem/assemble.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "core/dense/modulus.h"
#include "core/error.h"
#include "core/messages.h"
#include "core/problem/assemble_sorted.h"
#include "core/sparse/operator.h"

namespace plmr {
namespace {

// Mirror images that were summed in different orders, over thousands of terms, agree this well.
constexpr double kRoundingAsymmetry = 1e-12;

// Numbers with fewer digits were typed, not rounded: 1.4 against 1.5 is a mistake.
constexpr int kFewestRoundedDigits = 5;

double allowed_asymmetry(int printed_digits) {
  if (printed_digits < kFewestRoundedDigits) return kRoundingAsymmetry;
  // One unit of the last digit, in each of the two parts of a complex number.
  return std::max(kRoundingAsymmetry, 1.5 * std::pow(10.0, 1 - printed_digits));
}

std::string entry_name(Index row, Index column) {
  return "(" + std::to_string(row + 1) + ", " + std::to_string(column + 1) + ")";
}

[[noreturn]] void refuse_entry(Index row, Index column, const std::string& fault,
                               const std::string& label) {
  throw InputError(label + ": entry " + entry_name(row, column) + " " + fault);
}

void check_order(Index order, const std::string& label) {
  constexpr Index kLargest = std::numeric_limits<std::int32_t>::max();
  if (order >= 1 && order <= kLargest) return;
  throw InputError(label + ": the order is " + std::to_string(order) + ", and must be from 1 to " +
                   std::to_string(kLargest));
}

void check_sizes(const Triplets& triplets, const std::string& label) {
  check_order(triplets.order, label);
  const std::size_t count = triplets.real.size();
  const bool has_imaginary = !triplets.imaginary.empty();
  if (triplets.rows.size() != count || triplets.columns.size() != count ||
      (has_imaginary && triplets.imaginary.size() != count)) {
    throw InputError(
        label + ": the arrays differ in length: " + std::to_string(triplets.rows.size()) +
        " rows, " + std::to_string(triplets.columns.size()) + " columns, " + std::to_string(count) +
        " values" +
        (has_imaginary ? ", " + std::to_string(triplets.imaginary.size()) + " imaginary parts"
                       : ""));
  }
}

void check_entries(const Triplets& triplets, bool complex, const std::string& label) {
  const bool has_imaginary = !triplets.imaginary.empty();
  for (std::size_t at = 0; at < triplets.real.size(); ++at) {
    const Index row = triplets.rows[at];
    const Index column = triplets.columns[at];
    const double imaginary = has_imaginary ? triplets.imaginary[at] : 0;
    const auto refuse = [&](const std::string& fault) { refuse_entry(row, column, fault, label); };
    if (std::min(row, column) < 0 || std::max(row, column) >= triplets.order) {
      refuse("is outside a matrix of order " + std::to_string(triplets.order));
    }
    if (!std::isfinite(triplets.real[at]) || !std::isfinite(imaginary)) {
      refuse("is not finite: " + exact_text(Complex(triplets.real[at], imaginary)));
    }
    if (!complex && imaginary != 0) refuse("is complex, but the problem is real");
  }
}

// Entries moved to the upper triangle, by column, in no order within a column. One that came from
// below the diagonal is conjugated, and has the complement of its row.
template <class Scalar>
struct FoldedEntries {
  std::vector<Index> starts;
  std::vector<std::int32_t> rows;
  std::vector<Scalar> values;

  Index order() const { return std::ssize(starts) - 1; }
  std::int32_t row(Index at) const { return rows[at] < 0 ? ~rows[at] : rows[at]; }
};

template <class Scalar>
FoldedEntries<Scalar> fold_entries(Triplets triplets) {
  const Index count = std::ssize(triplets.real);
  FoldedEntries<Scalar> folded{std::vector<Index>(triplets.order + 2, 0),
                               std::vector<std::int32_t>(count), std::vector<Scalar>(count)};
  for (Index at = 0; at < count; ++at) {
    ++folded.starts[Index{2} + std::max(triplets.rows[at], triplets.columns[at])];
  }
  std::partial_sum(folded.starts.begin(), folded.starts.end(), folded.starts.begin());
  for (Index at = 0; at < count; ++at) {
    const std::int32_t row = triplets.rows[at];
    const std::int32_t column = triplets.columns[at];
    Scalar value = triplets.real[at];
    if constexpr (kIsComplex<Scalar>) {
      if (!triplets.imaginary.empty()) value.imag(triplets.imaginary[at]);
    }
    const Index to = folded.starts[Index{1} + std::max(row, column)]++;
    folded.rows[to] = row > column ? ~column : row;
    folded.values[to] = row > column ? conjugate(value) : value;
  }
  folded.starts.pop_back();
  return folded;
}

// The sums of what was given for one position and for its mirror image.
template <class Scalar>
struct EntryPair {
  std::int32_t row = 0;
  Scalar upper = 0;
  Scalar lower = 0;  // conjugated
  double largest_part = 0;
};

// Sums duplicates, a column at a time.
template <class Scalar>
class PairReader {
 public:
  PairReader(const FoldedEntries<Scalar>& folded, bool mirrored)
      : folded_(folded), mirrored_(mirrored), slots_(folded.order(), -1) {}

  const std::vector<EntryPair<Scalar>>& column(Index column) {
    pairs_.clear();
    for (Index at = folded_.starts[column]; at < folded_.starts[column + 1]; ++at) {
      const std::int32_t row = folded_.row(at);
      if (slots_[row] < 0) {
        slots_[row] = static_cast<std::int32_t>(pairs_.size());
        pairs_.push_back({.row = row});
      }
      EntryPair<Scalar>& pair = pairs_[slots_[row]];
      const Scalar value = folded_.values[at];
      (folded_.rows[at] < 0 && !mirrored_ ? pair.lower : pair.upper) += value;
      pair.largest_part =
          std::max({pair.largest_part, std::abs(std::real(value)), std::abs(std::imag(value))});
    }
    for (EntryPair<Scalar>& pair : pairs_) {
      slots_[pair.row] = -1;
      if (pair.row == column) {
        pair.lower = conjugate(pair.upper);
      } else if (mirrored_) {
        pair.lower = pair.upper;
      }
    }
    return pairs_;
  }

 private:
  const FoldedEntries<Scalar>& folded_;
  bool mirrored_;
  std::vector<std::int32_t> slots_;
  std::vector<EntryPair<Scalar>> pairs_;
};

// The square root of each row's scale: of its diagonal entry in a definite matrix, and of what the
// neighbours imply where the diagonal is small or zero.
template <class Scalar>
std::vector<double> root_scales(PairReader<Scalar>& reader, Index order) {
  const auto for_each_entry = [&](auto visit) {
    for (Index column = 0; column < order; ++column) {
      for (const EntryPair<Scalar>& pair : reader.column(column)) {
        // The smaller image, so that a wild entry excuses no other.
        const double size = std::min(modulus(pair.upper), modulus(pair.lower));
        if (size == 0 || !std::isfinite(size)) continue;
        visit(pair.row, column, size);
        visit(column, pair.row, size);
      }
    }
  };
  std::vector<double> largest(order, 0.0);
  for_each_entry([&](Index i, Index, double size) { largest[i] = std::max(largest[i], size); });
  std::vector<double> roots(order, 0.0);
  for_each_entry([&](Index i, Index j, double size) {
    roots[i] = std::max(roots[i], size / std::sqrt(largest[j]));
  });
  return roots;
}

template <class Scalar>
[[noreturn]] void refuse_asymmetry(const EntryPair<Scalar>& pair, Index column,
                                   const std::string& label) {
  const std::string start = label + ": the matrix is not " +
                            (kIsComplex<Scalar> ? "Hermitian" : "symmetric (Hermitian)") +
                            ": entry " + entry_name(pair.row, column) + " is " +
                            exact_text(pair.upper);
  if (pair.row == column) throw InputError(start + ", but the diagonal must be real");
  throw InputError(start + ", but entry " + entry_name(column, pair.row) + " is " +
                   exact_text(conjugate(pair.lower)));
}

template <class Scalar>
void check_symmetry(PairReader<Scalar>& reader, Index order, int printed_digits,
                    const std::string& label) {
  const double tolerance = allowed_asymmetry(printed_digits);
  std::vector<double> roots;  // most matrices never need them
  for (Index column = 0; column < order; ++column) {
    for (const EntryPair<Scalar>& pair : reader.column(column)) {
      if (pair.upper == pair.lower) continue;
      const double difference = modulus(pair.upper - pair.lower);
      if (!std::isfinite(modulus(pair.upper)) || !std::isfinite(modulus(pair.lower))) continue;
      if (difference <= tolerance * std::max(pair.largest_part, modulus(pair.upper))) continue;
      if (roots.empty()) {
        PairReader<Scalar> second_reader = reader;
        roots = root_scales(second_reader, order);
      }
      if (difference > tolerance * roots[pair.row] * roots[column]) {
        refuse_asymmetry(pair, column, label);
      }
    }
  }
}

// Leaves one nonzero entry for each position: the mean of the two images.
template <class Scalar>
void average_images(PairReader<Scalar>& reader, FoldedEntries<Scalar>& folded,
                    const std::string& label) {
  Index kept = 0;
  for (Index column = 0; column < folded.order(); ++column) {
    const std::vector<EntryPair<Scalar>>& pairs = reader.column(column);
    folded.starts[column] = kept;
    for (const EntryPair<Scalar>& pair : pairs) {
      const Scalar mean = pair.row == column ? Scalar(std::real(pair.upper))
                                             : pair.upper + 0.5 * (pair.lower - pair.upper);
      if (!std::isfinite(std::real(mean)) || !std::isfinite(std::imag(pair.upper)) ||
          !std::isfinite(std::imag(mean))) {
        throw InputError(label + ": the values given for entry " + entry_name(pair.row, column) +
                         " overflow when added");
      }
      if (mean == Scalar(0)) continue;
      folded.rows[kept] = pair.row;
      folded.values[kept++] = mean;
    }
  }
  folded.starts.back() = kept;
}

// Two transpositions sort the rows: the upper triangle gives the lower one, and that the upper.
template <class Scalar>
HermitianMatrix<Scalar> unfold_entries(FoldedEntries<Scalar> upper) {
  const Index order = upper.order();
  HermitianMatrix<Scalar> matrix{order, std::vector<Index>(order + 1, 0), {}, {}};
  std::vector<Index>& starts = matrix.column_starts;
  std::vector<Index> next(order, 0);
  for (Index column = 0; column < order; ++column) {
    for (Index at = upper.starts[column]; at < upper.starts[column + 1]; ++at) {
      ++starts[upper.rows[at] + 1];
      if (upper.rows[at] != column) ++next[column];
    }
  }
  for (Index column = 0; column < order; ++column) {
    next[column] += starts[column];
    starts[column + 1] += next[column];
  }
  matrix.rows.resize(starts.back());
  matrix.values.resize(starts.back());
  const auto append = [&](Index row, Index column, Scalar image) {
    matrix.rows[next[column]] = static_cast<std::int32_t>(row);
    matrix.values[next[column]++] = row == column ? image : conjugate(image);
  };
  for (Index column = 0; column < order; ++column) {
    for (Index at = upper.starts[column]; at < upper.starts[column + 1]; ++at) {
      append(column, upper.rows[at], upper.values[at]);
    }
  }
  std::copy_n(starts.begin(), order, next.begin());
  for (Index column = 0; column < order; ++column) {
    for (Index at = next[column]; at < starts[column + 1]; ++at) {
      if (matrix.rows[at] != column) append(column, matrix.rows[at], matrix.values[at]);
    }
  }
  return matrix;
}

template <class Scalar>
HermitianMatrix<Scalar> assemble_any(Triplets triplets, const std::string& label) {
  check_entries(triplets, kIsComplex<Scalar>, label);
  const bool mirrored = triplets.mirrored;
  const int printed_digits = triplets.printed_digits;
  FoldedEntries<Scalar> folded = fold_entries<Scalar>(std::move(triplets));
  {
    PairReader<Scalar> reader(folded, mirrored);
    if (kIsComplex<Scalar> || !mirrored) {
      check_symmetry(reader, folded.order(), printed_digits, label);
    }
    average_images(reader, folded, label);
  }
  return unfold_entries(std::move(folded));
}

}  // namespace

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> assemble(Triplets triplets,
                                                        const std::string& label) {
  check_sizes(triplets, label);
  auto sorted = assemble_sorted<Scalar>(triplets, allowed_asymmetry(triplets.printed_digits));
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>(
      sorted ? std::move(*sorted) : assemble_any<Scalar>(std::move(triplets), label));
  if (!std::isfinite(one_norm(*matrix))) {
    throw InputError(label + ": the entries are so large that the matrix's norm overflows");
  }
  return matrix;
}

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> identity_matrix(Index order) {
  check_order(order, "identity");
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
  matrix->order = order;
  matrix->column_starts.resize(order + 1);
  matrix->rows.resize(order);
  matrix->values.assign(order, Scalar(1));
  std::iota(matrix->column_starts.begin(), matrix->column_starts.end(), Index{0});
  std::iota(matrix->rows.begin(), matrix->rows.end(), 0);
  return matrix;
}

template std::shared_ptr<const HermitianMatrix<double>> assemble(Triplets, const std::string&);
template std::shared_ptr<const HermitianMatrix<Complex>> assemble(Triplets, const std::string&);
template std::shared_ptr<const HermitianMatrix<double>> identity_matrix(Index);
template std::shared_ptr<const HermitianMatrix<Complex>> identity_matrix(Index);

}  // namespace plmr
