#include "core/precondition/multigrid/coarsen.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/dense/kernels.h"
#include "core/precondition/multigrid/aggregates.h"

namespace plmr::multigrid {
namespace {

// Sums of short vectors under keys, of which few are in use at a time. A width of zero is any.
template <Index kWidth>
class KeyedSums {
 public:
  KeyedSums(Index keys, Index width) : width_(width), places_(keys, -1) {}

  Index width() const { return kWidth > 0 ? kWidth : width_; }
  Index size() const { return size_; }
  int key(Index place) const { return keys_[place]; }
  const double* sum(Index place) const { return &sums_[place * width()]; }

  double* operator[](int key) {
    if (places_[key] < 0) open(key);
    return &sums_[places_[key] * width()];
  }

  template <class Real>
  void add(int key, double factor, const Real* vector) {
    double* const to = (*this)[key];
    for (Index j = 0; j < width(); ++j) to[j] += factor * vector[j];
  }

  void clear() {
    for (Index place = 0; place < size_; ++place) places_[keys_[place]] = -1;
    std::fill_n(sums_.begin(), size_ * width(), 0);
    size_ = 0;
  }

 private:
  void open(int key) {
    if (size_ == std::ssize(keys_)) {
      keys_.resize(2 * size_ + 1);
      sums_.resize(keys_.size() * width());
    }
    keys_[size_] = key;
    places_[key] = size_++;
  }

  Index width_;
  int size_ = 0;
  std::vector<int> places_;
  std::vector<int> keys_;
  std::vector<double> sums_;
};

// The near-null vectors are Q R, where Q has orthonormal or zero columns on each aggregate.
struct Tentative {
  std::vector<int> aggregate_of_row;
  std::vector<double> q;  // `width` to a row
  std::vector<double> r;  // the near-null vectors of the coarse grid
};

// Gram-Schmidt, on all aggregates at once.
Tentative tentative_prolongation(const Grid& grid, const Aggregates& aggregates) {
  constexpr double kDependent = 1e-16;  // in squares
  const Index width = grid.width;
  Tentative result{std::vector<int>(grid.order()), grid.near_null,
                   std::vector<double>(aggregates.count * width * width)};
  for (Index row = 0; row < grid.order(); ++row) {
    result.aggregate_of_row[row] = aggregates.of_node[row / grid.node_size];
  }
  const auto for_rows = [&](auto visit) {
    for (Index row = 0; row < grid.order(); ++row) {
      const int aggregate = result.aggregate_of_row[row];
      if (aggregate == Aggregates::kNone) continue;
      visit(&result.q[row * width], &result.r[aggregate * width * width]);
    }
  };
  for (Index j = 0; j < width; ++j) {
    const Index pivot = j * width + j;
    for_rows([&](const double* q, double* r) {
      for (Index k = j; k < width; ++k) r[j * width + k] += q[j] * q[k];
    });
    for (double* r = result.r.data(); r != result.r.data() + result.r.size(); r += width * width) {
      double removed = 0;
      for (Index i = 0; i < j; ++i) removed += r[i * width + j] * r[i * width + j];
      const double inverse = r[pivot] > kDependent * removed ? 1 / std::sqrt(r[pivot]) : 0;
      for (Index k = j; k < width; ++k) r[j * width + k] *= inverse;
    }
    for_rows([&](double* q, const double* r) {
      q[j] = r[pivot] > 0 ? q[j] / r[pivot] : 0;
      for (Index k = j + 1; k < width; ++k) q[k] -= q[j] * r[j * width + k];
    });
  }
  return result;
}

// A little over the power method's estimate, unless Gershgorin's bound is good.
double spectral_radius(const Grid& grid, Context& context) {
  constexpr int kSteps = 8;
  constexpr double kShift = 0.5;  // speeds the method, since the spectrum begins at zero
  double bound = 1;
  for (Index row = 0; row < grid.order(); ++row) {
    double sum = 1;
    grid.visit_row(row, [&](int /*column*/, double value) { sum += std::abs(value); });
    bound = std::max(bound, sum);
  }
  if (bound < 2.01 && grid.entries() < 8 * grid.order()) return bound;
  std::vector<double> x(grid.order());
  std::vector<double> y(grid.order());
  fill_random(1, View<double>{x.data(), grid.order(), 1, grid.order()});
  double quotient = 0;
  for (int step = 0; step < kSteps; ++step) {
    context.poll();
    for (Index row = 0; row < grid.order(); ++row) {
      double sum = (1 - kShift) * x[row];
      grid.visit_row(row, [&](int column, double value) { sum += value * x[column]; });
      y[row] = sum;
    }
    quotient = std::sqrt(std::inner_product(y.begin(), y.end(), y.begin(), 0.0) /
                         std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
    x.swap(y);
  }
  return std::min(bound, 1.05 * (quotient + kShift));
}

// P = (I - damping A) Q. Where there is one near-null vector, weak links are moved to the diagonal
// in the way that keeps its image, or P would spread across an anisotropy.
template <Index kWidth>
Rows smooth(const Grid& grid, const Aggregates& aggregates, const Tentative& tentative,
            double damping, Context& context) {
  const Index width = grid.width;
  const bool filters = width == 1 && grid.node_size == 1;
  Rows result{.width = width, .columns = {}, .values = {}};
  result.starts.reserve(grid.order() + 1);
  KeyedSums<kWidth> sums(aggregates.count, width);
  const auto add = [&](int row, double factor) {
    const int aggregate = tentative.aggregate_of_row[row];
    if (aggregate != Aggregates::kNone) sums.add(aggregate, factor, &tentative.q[row * width]);
  };
  for (int row = 0; row < grid.order(); ++row) {
    if (row % sparse::kColumnsPerPoll == 0) context.poll();
    double diagonal = 1;
    if (damping > 0) {
      grid.visit_row(row, [&](int column, double value) {
        if (filters && std::abs(value) < aggregates.bars[row] * aggregates.bars[column] &&
            std::abs(value * grid.near_null[column]) < std::abs(grid.near_null[row])) {
          diagonal += value * grid.near_null[column] / grid.near_null[row];
        } else {
          add(column, -damping * value);
        }
      });
    }
    add(row, 1 - damping * diagonal);
    for (Index place = 0; place < sums.size(); ++place) {
      result.columns.push_back(static_cast<int>(sums.key(place) * width));
      for (Index j = 0; j < sums.width(); ++j) result.values.push_back(float(sums.sum(place)[j]));
    }
    result.starts.push_back(std::ssize(result.columns));
    sums.clear();
  }
  result.columns.shrink_to_fit();
  result.values.shrink_to_fit();
  return result;
}

// P^T, whose rows are the aggregates, and whose `width` values run down a column.
Rows transposed(const Rows& prolongation, Index aggregates) {
  const Index width = prolongation.width;
  Rows result{width, std::vector<Index>(aggregates + 2), prolongation.columns, prolongation.values};
  for (const int column : prolongation.columns) ++result.starts[column / width + 2];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  for (int row = 0; row < prolongation.order(); ++row) {
    for (Index at = prolongation.starts[row]; at < prolongation.starts[row + 1]; ++at) {
      const Index to = result.starts[prolongation.columns[at] / width + 1]++;
      result.columns[to] = row;
      std::copy_n(&prolongation.values[at * width], width, &result.values[to * width]);
    }
  }
  result.starts.pop_back();
  return result;
}

// P^T A P, one aggregate's rows at a time, or nothing if it has more entries than allowed.
template <Index kWidth>
std::optional<HermitianMatrix<double>> galerkin_product(const Grid& grid, const Rows& prolongation,
                                                        Index aggregates, Index most_entries,
                                                        Context& context) {
  const Index width = kWidth > 0 ? kWidth : grid.width;
  const Rows restriction = transposed(prolongation, aggregates);
  HermitianMatrix<double> result{aggregates * width, {0}, {}, {}};
  KeyedSums<kWidth> half(grid.order(), width);                    // of P^T A
  KeyedSums<kWidth * kWidth> whole(result.order, width * width);  // by the block's first column
  for (Index aggregate = 0; aggregate < aggregates; ++aggregate) {
    context.poll();
    for (Index at = restriction.starts[aggregate]; at < restriction.starts[aggregate + 1]; ++at) {
      const float* const weights = &restriction.values[at * width];
      half.add(restriction.columns[at], 1, weights);
      grid.visit_row(restriction.columns[at],
                     [&](int column, double value) { half.add(column, value, weights); });
    }
    for (Index place = 0; place < half.size(); ++place) {
      const int row = half.key(place);
      const double* const left = half.sum(place);
      for (Index at = prolongation.starts[row]; at < prolongation.starts[row + 1]; ++at) {
        double* const block = whole[prolongation.columns[at]];
        const float* const right = &prolongation.values[at * width];
        for (Index i = 0; i < width; ++i) {
          for (Index j = 0; j < width; ++j) block[i * width + j] += left[i] * right[j];
        }
      }
    }
    for (Index i = 0; i < width; ++i) {
      for (Index place = 0; place < whole.size(); ++place) {
        for (int j = 0; j < width; ++j) {
          const double value = whole.sum(place)[i * width + j];
          if (value == 0) continue;
          result.rows.push_back(whole.key(place) + j);
          result.values.push_back(value);
        }
      }
      result.column_starts.push_back(std::ssize(result.rows));
    }
    if (std::ssize(result.rows) > most_entries) return std::nullopt;
    half.clear();
    whole.clear();
  }
  return result;
}

template <Index kWidth>
Coarsening coarsen_with_width(const Grid& grid, const Aggregates& aggregates, Context& context) {
  // On a graph that is no mesh, smoothing would make the coarse matrix dense.
  const Index most_entries = 3 * (grid.entries() + grid.order()) / 2;
  Tentative tentative = tentative_prolongation(grid, aggregates);
  for (const double damping : {4 / (3 * spectral_radius(grid, context)), 0.0}) {
    Rows prolongation = smooth<kWidth>(grid, aggregates, tentative, damping, context);
    auto product =
        galerkin_product<kWidth>(grid, prolongation, aggregates.count, most_entries, context);
    if (!product) continue;
    Grid coarse{std::move(*product), {}, grid.width, grid.width, std::move(tentative.r)};
    scale_to_unit_diagonal(coarse);
    for (Index at = 0; at < std::ssize(prolongation.columns); ++at) {
      for (Index j = 0; j < grid.width; ++j) {
        float& value = prolongation.values[at * grid.width + j];
        value = static_cast<float>(value * coarse.scaling[prolongation.columns[at] + j]);
      }
    }
    return {std::move(prolongation), std::move(coarse)};
  }
  return {};
}

}  // namespace

Coarsening coarsen(const Grid& grid, Context& context) {
  constexpr double kLeastShrinking = 0.8;
  const Aggregates aggregates = aggregate(grid, context);
  const auto coarse_order = static_cast<double>(aggregates.count * grid.width);
  if (coarse_order == 0 || coarse_order > kLeastShrinking * double(grid.order())) return {};
  if (grid.width == 1) return coarsen_with_width<1>(grid, aggregates, context);
  if (grid.width == 3) return coarsen_with_width<3>(grid, aggregates, context);
  if (grid.width == 6) return coarsen_with_width<6>(grid, aggregates, context);
  return coarsen_with_width<0>(grid, aggregates, context);
}

}  // namespace plmr::multigrid
