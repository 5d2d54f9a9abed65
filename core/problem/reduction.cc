#include "core/problem/reduction.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/messages.h"

namespace plmr {
namespace {

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> submatrix(const HermitianMatrix<Scalar>& full,
                                                         const std::vector<Index>& kept) {
  std::vector<std::int32_t> places(full.order, -1);
  for (std::size_t i = 0; i < kept.size(); ++i) places[kept[i]] = std::int32_t(i);
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
  matrix->order = std::ssize(kept);
  matrix->column_starts = {0};
  matrix->rows.reserve(full.rows.size());
  matrix->values.reserve(full.rows.size());
  for (const Index column : kept) {
    for (Index at = full.column_starts[column]; at < full.column_starts[column + 1]; ++at) {
      if (places[full.rows[at]] < 0) continue;
      matrix->rows.push_back(places[full.rows[at]]);
      matrix->values.push_back(full.values[at]);
    }
    matrix->column_starts.push_back(std::ssize(matrix->rows));
  }
  return matrix;
}

template <class Scalar>
std::shared_ptr<const Reduction<Scalar>> keeping(const Problem<Scalar>& full,
                                                 std::vector<Index> kept,
                                                 std::vector<std::string> notes) {
  if (kept.empty()) {
    throw InputError(
        "no unknown is left: every row is fixed or empty, so T(lambda) is singular for every "
        "lambda");
  }
  std::vector<Term<Scalar>> terms = full.terms();
  for (Term<Scalar>& term : terms) {
    term.matrix = submatrix(*term.matrix, kept);
    term.action = nullptr;
  }
  return std::make_shared<const Reduction<Scalar>>(Problem<Scalar>(std::move(terms), full.domain()),
                                                   std::move(kept), std::move(notes));
}

std::string removal_note(std::span<const Index> rows, const std::string& cause) {
  const bool one = rows.size() == 1;
  return std::to_string(rows.size()) + (one ? " unknown was" : " unknowns were") +
         " removed and set to zero, " + cause + ": " + rows_text(rows);
}

}  // namespace

template <class Scalar>
auto Reduction<Scalar>::of(const Problem<Scalar>& full, std::span<const Index> fixed_rows)
    -> std::shared_ptr<const Reduction> {
  std::vector<char> fixed(full.order());
  for (const Index row : fixed_rows) {
    if (row < 0 || row >= full.order()) {
      throw InputError("the fixed row " + std::to_string(row + 1) +
                       " is outside a problem of order " + std::to_string(full.order()));
    }
    fixed[row] = 1;
  }
  const auto is_occupied = [&](Index column) {
    return std::ranges::any_of(full.terms(), [&](const Term<Scalar>& term) {
      const HermitianMatrix<Scalar>& matrix = *term.matrix;
      for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
        if (matrix.values[at] != Scalar(0) && fixed[matrix.rows[at]] == 0) return true;
      }
      return false;
    });
  };
  std::vector<Index> kept;
  std::vector<Index> empty;
  for (Index row = 0; row < full.order(); ++row) {
    if (fixed[row] == 0) (is_occupied(row) ? kept : empty).push_back(row);
  }
  if (std::ssize(kept) == full.order()) return nullptr;
  std::vector<std::string> notes;
  if (!fixed_rows.empty()) notes.push_back(removal_note(fixed_rows, "as fixed"));
  if (!empty.empty()) notes.push_back(removal_note(empty, "as empty in every matrix"));
  return keeping(full, std::move(kept), std::move(notes));
}

template <class Scalar>
auto Reduction<Scalar>::further(const Problem<Scalar>& full, const Reduction* present,
                                std::span<const Index> rows, const std::string& cause)
    -> std::shared_ptr<const Reduction> {
  std::vector<Index> kept(full.order());
  std::iota(kept.begin(), kept.end(), 0);
  std::vector<std::string> notes;
  if (present != nullptr) {
    kept = present->kept_;
    notes = present->notes_;
  }
  std::vector<Index> removed;
  for (const Index row : rows) removed.push_back(kept[row]);
  std::erase_if(kept, [&](Index row) { return std::ranges::binary_search(removed, row); });
  notes.push_back(removal_note(removed, cause));
  return keeping(full, std::move(kept), std::move(notes));
}

template <class Scalar>
Reduction<Scalar>::Reduction(Problem<Scalar> problem, std::vector<Index> kept,
                             std::vector<std::string> notes)
    : problem_(std::move(problem)), kept_(std::move(kept)), notes_(std::move(notes)) {}

template <class Scalar>
auto Reduction<Scalar>::with_functions(std::vector<Expression> functions) const
    -> std::shared_ptr<const Reduction> {
  return std::make_shared<const Reduction>(problem_.with_functions(std::move(functions)), kept_,
                                           notes_);
}

template <class Scalar>
void Reduction<Scalar>::shorten(ConstView<Scalar> full, View<Scalar> reduced) const {
  for (Index k = 0; k < full.cols; ++k) {
    for (Index i = 0; i < reduced.rows; ++i) reduced(i, k) = full(kept_[i], k);
  }
}

template <class Scalar>
void Reduction<Scalar>::lengthen(ConstView<Scalar> reduced, View<Scalar> full) const {
  for (Index k = 0; k < full.cols; ++k) {
    std::fill_n(full.column(k), full.rows, Scalar(0));
    for (Index i = 0; i < reduced.rows; ++i) full(kept_[i], k) = reduced(i, k);
  }
}

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> Reduction<Scalar>::shorten(
    const HermitianMatrix<Scalar>& full) const {
  return submatrix(full, kept_);
}

template class Reduction<double>;
template class Reduction<Complex>;

}  // namespace plmr
