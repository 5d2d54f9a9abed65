#include "core/precondition/multigrid/grid.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/dense/scratch.h"

namespace plmr::multigrid {
namespace {

// Entries of one row that are added up as they come.
template <class Scalar>
class RowSum {
 public:
  explicit RowSum(Index order) : places_(order, -1) {}

  void add(int column, Scalar value) {
    if (places_[column] < 0) {
      places_[column] = static_cast<int>(entries_.size());
      entries_.emplace_back(column, value);
    } else {
      entries_[places_[column]].second += value;
    }
  }

  const std::vector<std::pair<int, Scalar>>& entries() const { return entries_; }

  void clear() {
    for (const auto& entry : entries_) places_[entry.first] = -1;
    entries_.clear();
  }

 private:
  std::vector<int> places_;
  std::vector<std::pair<int, Scalar>> entries_;
};

template <class Scalar>
HermitianMatrix<double> real_form(const ScaledSum<Scalar>& sum, int sign, Context& context) {
  constexpr int kWidth = kParts<Scalar>;
  if (kWidth * sum.order() > std::numeric_limits<std::int32_t>::max()) {
    throw InputError("the problem's order is too large for multigrid");
  }
  HermitianMatrix<double> matrix{kWidth * sum.order(), {0}, {}, {}};
  std::size_t most_entries = 0;
  for (const auto& term : sum.matrices) most_entries += kWidth * kWidth * term->rows.size();
  matrix.column_starts.reserve(matrix.order + 1);
  matrix.rows.reserve(most_entries);
  matrix.values.reserve(most_entries);
  const auto append = [&](int row, double value) {
    if (value == 0) return;
    matrix.rows.push_back(row);
    matrix.values.push_back(sign * value);
  };
  RowSum<Scalar> column_sum(sum.order());
  for (Index column = 0; column < sum.order(); ++column) {
    if (column % sparse::kColumnsPerPoll == 0) context.poll();
    sum.visit_column(column, [&](int row, Scalar value) { column_sum.add(row, value); });
    for (int part = 0; part < kWidth; ++part) {
      for (const auto& [row, value] : column_sum.entries()) {
        append(kWidth * row, part == 0 ? std::real(value) : -std::imag(value));
        if (kWidth == 2) append(2 * row + 1, part == 0 ? std::imag(value) : std::real(value));
      }
      matrix.column_starts.push_back(std::ssize(matrix.rows));
    }
    column_sum.clear();
  }
  return matrix;
}

// x* A x / x* x for the scaled matrix.
template <class Entry>
double energy(const Grid& grid, Entry x) {
  double form = 0;
  double squares = 0;
  for (Index row = 0; row < grid.order(); ++row) {
    double product = x(row);
    grid.visit_row(row, [&](int column, double value) {
      if ((row - column) % grid.node_size == 0) product += value * x(column);
    });
    form += x(row) * product;
    squares += x(row) * x(row);
  }
  return form / squares;
}

// Constants in the user's unknowns, unless those of the scaled matrix have far less energy, as
// when each unknown has a unit of its own.
void take_constants(Grid& grid) {
  grid.width = grid.node_size;
  const auto unscaled = [&](Index row) {
    return grid.scaling[row] > 0 ? 1 / grid.scaling[row] : 0;
  };
  const bool scaled = 2 * energy(grid, [](Index) { return 1.0; }) < energy(grid, unscaled);
  grid.near_null.assign(grid.order() * grid.width, 0);
  for (Index row = 0; row < grid.order(); ++row) {
    grid.near_null[row * grid.width + row % grid.width] = scaled ? 1 : unscaled(row);
  }
}

// A complex vector v gives the real forms of v and of i v.
template <class Scalar>
void take_vectors(View<const Scalar> vectors, Grid& grid) {
  constexpr Index kWidth = kParts<Scalar>;
  grid.width = kWidth * vectors.cols;
  grid.near_null.assign(grid.order() * grid.width, 0);
  for (Index row = 0; row < vectors.rows; ++row) {
    const double scaling = grid.scaling[kWidth * row];
    for (Index k = 0; k < vectors.cols && scaling > 0; ++k) {
      const Scalar entry = vectors(row, k) / scaling;
      double* const to = &grid.near_null[kWidth * (row * grid.width + k)];
      to[0] = std::real(entry);
      if (kWidth == 1) continue;
      to[1] = -std::imag(entry);
      to[grid.width] = std::imag(entry);
      to[grid.width + 1] = std::real(entry);
    }
  }
}

}  // namespace

void scale_to_unit_diagonal(Grid& grid) {
  // The diagonal of a definite matrix never falls this far under its row.
  constexpr double kLeastShareOfRow = 1e-8;
  HermitianMatrix<double>& matrix = grid.matrix;
  grid.scaling.resize(matrix.order);
  for (Index row = 0; row < matrix.order; ++row) {
    double size = 0;
    grid.visit_row(row, [&](int column, double value) {
      size = std::max(size, (column == row ? 1 : kLeastShareOfRow) * std::abs(value));
    });
    grid.scaling[row] = size > 0 ? 1 / std::sqrt(size) : 1;
  }
  Index kept = 0;
  for (Index row = 0, at = 0; row < matrix.order; ++row) {
    for (; at < matrix.column_starts[row + 1]; ++at) {
      const int column = matrix.rows[at];
      if (column == row) continue;
      const double value = matrix.values[at] * grid.scaling[row] * grid.scaling[column];
      matrix.rows[kept] = column;
      matrix.values[kept++] = std::clamp(value, -1.0, 1.0);
    }
    matrix.column_starts[row + 1] = kept;
  }
  matrix.rows.resize(kept);
  matrix.values.resize(kept);
  for (Index at = 0; at < std::ssize(grid.near_null); ++at) {
    grid.near_null[at] /= grid.scaling[at / grid.width];
  }
}

template <class Scalar>
Index node_size_of(const sparse::Matrices<Scalar>& matrices) {
  // Bricks of a regular mesh fill 63% of their blocks, and a scalar stencil at most half.
  constexpr double kLeastFill = 0.6;
  constexpr Index kSampledNodes = 200;
  const auto fewer = [](const auto& a, const auto& b) { return a->rows.size() < b->rows.size(); };
  const HermitianMatrix<Scalar>& matrix = **std::ranges::max_element(matrices, fewer);
  Index best = 1;
  double best_fill = kLeastFill;
  for (const Index size : {2, 3, 6}) {
    if (matrix.order % size != 0) continue;
    const Index nodes = matrix.order / size;
    double entries = 0;
    double room = 0;
    for (Index node = 0; node < nodes; node += (nodes / kSampledNodes) | 1) {
      std::vector<int> blocks(matrix.rows.begin() + matrix.column_starts[node * size],
                              matrix.rows.begin() + matrix.column_starts[(node + 1) * size]);
      entries += static_cast<double>(blocks.size());
      for (int& block : blocks) block /= static_cast<int>(size);
      std::ranges::sort(blocks);
      room += static_cast<double>(size * size *
                                  (std::unique(blocks.begin(), blocks.end()) - blocks.begin()));
    }
    if (room == 0 || entries < best_fill * room) continue;
    best = size;
    best_fill = 0.98 * entries / room;
  }
  return best;
}

template <class Scalar>
Grid finest_grid(const ScaledSum<Scalar>& sum, int sign, ConstView<Scalar> near_null,
                 Context& context) {
  Grid grid;
  grid.matrix = real_form(sum, sign, context);
  grid.node_size = kParts<Scalar> * node_size_of(sum.matrices);
  scale_to_unit_diagonal(grid);
  for (Index row = 0; row < grid.order(); ++row) {
    grid.scaling[row] *= sum.scaling[row / kParts<Scalar>];
  }
  near_null.cols > 0 ? take_vectors(near_null, grid) : take_constants(grid);
  return grid;
}

template Grid finest_grid(const ScaledSum<double>&, int, ConstView<double>, Context&);
template Grid finest_grid(const ScaledSum<Complex>&, int, ConstView<Complex>, Context&);
template Index node_size_of(const sparse::Matrices<double>&);
template Index node_size_of(const sparse::Matrices<Complex>&);

}  // namespace plmr::multigrid
