#include "core/precondition/schur_columns.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/factor/ordering.h"

namespace plmr {

template <class Scalar>
SchurColumns<Scalar>::SchurColumns(const ScaledSum<Scalar>& matrix,
                                   const sparse::TriangularFactor<Scalar>& factor, Context& context)
    : matrix_(matrix),
      factor_(factor),
      context_(context),
      rows_of_(sparse::inverse_permutation(factor.variable_of_row)),
      eliminated_(matrix.order(), 0),
      links_(matrix.order()),
      sums_(matrix.order(), 0) {
  blocks_.reserve(matrix.order());
}

template <class Scalar>
void SchurColumns<Scalar>::form(int variable, SchurColumn<Scalar>& column) {
  constexpr Index kUpdatesPerPoll = 1 << 20;
  if (--updates_before_poll_ < 0) {
    updates_before_poll_ = kUpdatesPerPoll;
    context_.poll();
  }
  const int row = rows_of_[variable];
  touched_count_ = 0;
  matrix_.visit_column(row, [&](int other, Scalar value) {
    make_room(1);
    subtract(factor_.variable_of_row[other], -value, touched_count_);
  });
  double squares = 0;
  for (Index i = 0; i < touched_count_; ++i) squares += std::norm(sums_[touched_[i]]);
  column.variable = variable;
  column.norm = std::sqrt(squares);
  column.magnitude = matrix_.magnitudes[row];
  for (const Link link : links_[variable]) column.magnitude += subtract_panel(link);
  collect(column);
}

template <class Scalar>
void SchurColumns<Scalar>::note_panel(const sparse::TwoByTwo<Scalar>& pivot) {
  const sparse::Panel& panel = factor_.last_run().panels.back();
  const int* const variables = factor_.last_run().variables.data() + panel.variables_start;
  for (int i = 0; i < panel.width; ++i) {
    eliminated_[variables[i]] = 1;
    links_[variables[i]] = std::vector<Link>();
  }
  for (int i = 0; i < panel.below; ++i) {
    links_[variables[panel.width + i]].push_back({static_cast<int>(blocks_.size()), i});
  }
  blocks_.push_back({pivot});
}

template <class Scalar>
void SchurColumns<Scalar>::make_room(Index count) {
  if (touched_count_ + count > std::ssize(touched_)) touched_.resize(2 * (touched_count_ + count));
  updates_before_poll_ -= count;
}

// A sum that cancels exactly is listed again when next touched, which does no harm.
template <class Scalar>
inline void SchurColumns<Scalar>::subtract(int variable, Scalar value, Index& count) {
  const Scalar before = sums_[variable];
  touched_[count] = variable;
  count += before == Scalar{0} ? 1 : 0;
  sums_[variable] = before - value;
}

// Returns the size of what it subtracts from the diagonal.
template <class Scalar>
double SchurColumns<Scalar>::subtract_panel(Link link) {
  const sparse::Panel& panel = factor_.last_run().panels[link.panel];
  PivotBlock& block = blocks_[link.panel];
  const int* const variables =
      factor_.last_run().variables.data() + panel.variables_start + panel.width;
  const Scalar* const values =
      factor_.last_run().entries.template data<Scalar>() + panel.entries_start + panel.width - 1;
  while (is_eliminated(variables[block.passed])) ++block.passed;
  make_room(panel.below - block.passed);
  Index count = touched_count_;
  const Index end = panel.below;
  const Scalar* const own = values + Index{link.index} * panel.width;
  const sparse::TwoByTwo<Scalar>& pivot = block.pivot;
  double size = 0;
  if (panel.width == 1) {
    const Scalar weight = pivot.first * conjugate(own[0]);
    for (Index i = block.passed; i < end; ++i) subtract(variables[i], values[i] * weight, count);
    size = sparse::size_of(own[0] * weight);
  } else {
    const Scalar upper = conjugate(pivot.first * own[0] + pivot.coupling * own[1]);
    const Scalar lower = pivot.coupling * conjugate(own[0]) + pivot.second * conjugate(own[1]);
    for (Index i = block.passed; i < end; ++i) {
      subtract(variables[i], values[2 * i] * upper + values[2 * i + 1] * lower, count);
    }
    size = sparse::size_of(own[0] * upper) + sparse::size_of(own[1] * lower);
  }
  touched_count_ = count;
  return size;
}

// Moves the sums into the column, and leaves them zero.
template <class Scalar>
void SchurColumns<Scalar>::collect(SchurColumn<Scalar>& column) {
  column.diagonal = std::real(std::exchange(sums_[column.variable], 0));
  column.largest = 0;
  column.entries.clear();
  for (Index i = 0; i < touched_count_; ++i) {
    const int variable = touched_[i];
    const Scalar value = std::exchange(sums_[variable], 0);
    if (value == Scalar{0} || is_eliminated(variable)) continue;
    column.entries.push_back({variable, value});
    column.largest = std::max(column.largest, sparse::size_of(value));
  }
}

template class SchurColumns<double>;
template class SchurColumns<Complex>;

}  // namespace plmr
