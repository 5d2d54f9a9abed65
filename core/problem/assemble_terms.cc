#include <algorithm>
#include <utility>

#include "core/problem/assemble.h"

namespace plmr {
namespace {

// Calls visit(row, column) for each nonzero entry off the diagonal. Entries out of range are left
// for assemble() to refuse.
template <class Visit>
void for_each_coupling(const Triplets& matrix, Index order, Visit visit) {
  const std::size_t count =
      std::min({matrix.rows.size(), matrix.columns.size(), matrix.real.size()});
  for (std::size_t at = 0; at < count; ++at) {
    const Index row = matrix.rows[at];
    const Index column = matrix.columns[at];
    if (row == column || std::min(row, column) < 0 || std::max(row, column) >= order) continue;
    if (matrix.real[at] != 0 || (at < matrix.imaginary.size() && matrix.imaginary[at] != 0)) {
      visit(row, column);
    }
  }
}

// The rows that no matrix couples to others, although some matrix has entries in their columns.
// None if a matrix is then triangular, as that is more likely half of a symmetric one.
std::vector<Index> cleared_rows(const std::vector<TermTriplets>& inputs, Index order) {
  const auto is_whole = [](const auto& input) { return input.matrix && !input.matrix->mirrored; };
  if (std::ranges::none_of(inputs, is_whole)) return {};
  std::vector<char> in_row(order);
  std::vector<char> in_column(order);
  for (const TermTriplets& input : inputs) {
    if (!input.matrix) continue;
    bool above = false;
    bool below = false;
    for_each_coupling(*input.matrix, order, [&](Index row, Index column) {
      in_row[row] = in_column[column] = 1;
      if (input.matrix->mirrored) in_row[column] = 1;
      (row < column ? above : below) = true;
    });
    if (is_whole(input) && above != below) return {};
  }
  std::vector<Index> rows;
  for (Index row = 0; row < order; ++row) {
    if (in_column[row] != 0 && in_row[row] == 0) rows.push_back(row);
  }
  return rows;
}

void drop_couplings(Triplets& matrix, const std::vector<char>& fixed) {
  const auto is_fixed = [&](Index row) {
    return row >= 0 && row < std::ssize(fixed) && fixed[row] != 0;
  };
  const std::size_t count =
      std::min({matrix.rows.size(), matrix.columns.size(), matrix.real.size()});
  for (std::size_t at = 0; at < count; ++at) {
    if (matrix.rows[at] == matrix.columns[at]) continue;
    if (!is_fixed(matrix.rows[at]) && !is_fixed(matrix.columns[at])) continue;
    matrix.real[at] = 0;
    if (at < matrix.imaginary.size()) matrix.imaginary[at] = 0;
  }
}

}  // namespace

template <class Scalar>
AssembledTerms<Scalar> assemble_terms(std::vector<TermTriplets> inputs, Index order,
                                      std::vector<Index> fixed_rows) {
  order = std::max<Index>(order, 0);
  const std::vector<Index> cleared = cleared_rows(inputs, order);
  fixed_rows.insert(fixed_rows.end(), cleared.begin(), cleared.end());
  std::vector<char> fixed(fixed_rows.empty() ? 0 : order);
  for (const Index row : fixed_rows) {
    if (row >= 0 && row < order) fixed[row] = 1;
  }
  AssembledTerms<Scalar> result{{}, std::move(fixed_rows)};
  for (TermTriplets& input : inputs) {
    Term<Scalar> term{.function = input.function, .label = input.label};
    if (input.matrix) {
      if (!fixed.empty()) drop_couplings(*input.matrix, fixed);
      term.printed_digits = input.matrix->printed_digits;
      term.matrix = assemble<Scalar>(std::move(*input.matrix), input.matrix_label);
    } else {
      term.matrix = identity_matrix<Scalar>(order);
    }
    result.terms.push_back(std::move(term));
  }
  return result;
}

template AssembledTerms<double> assemble_terms(std::vector<TermTriplets>, Index,
                                               std::vector<Index>);
template AssembledTerms<Complex> assemble_terms(std::vector<TermTriplets>, Index,
                                                std::vector<Index>);

}  // namespace plmr
