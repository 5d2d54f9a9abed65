// Cuppen's divide and conquer, with the implicit QR algorithm on the smallest pieces. Every test
// for a negligible entry is local, so that a graded matrix keeps its small eigenvalues.
#include "core/dense/tridiagonal.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/primitives.h"
#include "core/dense/scratch.h"

namespace plmr {
namespace {

// Up to this order a chain of rotations is quicker than a merge.
constexpr int kLeafOrder = 8;

// Smaller couplings are dropped, so that nothing in the secular equation overflows or underflows.
constexpr double kLeastCoupling = 1e-60;

// Relative changes below this are rounding.
constexpr double kDeflation = 2 * kEpsilon;

// Wilkinson's shift always converges, nearly always within three sweeps an eigenvalue.
constexpr int kMostLeafSweeps = 100 * kLeafOrder;

bool is_negligible(double coupling, double above, double below) {
  return coupling * coupling <=
         0.25 * kEpsilon * kEpsilon * std::abs(above * below) + kLeastCoupling * kLeastCoupling;
}

// (x, y) = (c x + s y, c y - s x)
inline void rotate_columns(double* __restrict x, double* __restrict y, int count, double c,
                           double s) {
  for (int i = 0; i < count; ++i) {
    const double first = x[i];
    x[i] = c * first + s * y[i];
    y[i] = c * y[i] - s * first;
  }
}

// One implicit QR step on rows top .. bottom.
void qr_sweep(double* d, double* e, int top, int bottom, double (*vectors)[kLeafOrder]) {
  const double half_gap = 0.5 * (d[bottom - 1] - d[bottom]);
  const double square = e[bottom - 1] * e[bottom - 1];
  const double shift =
      d[bottom] -
      square / (half_gap + std::copysign(std::sqrt(half_gap * half_gap + square), half_gap));
  double x = d[top] - shift;
  double bulge = e[top];
  for (int k = top; k < bottom; ++k) {
    const double squares = x * x + bulge * bulge;
    const double length = squares > 1e-290 ? std::sqrt(squares) : std::hypot(x, bulge);
    const bool turns = length > 1e-290;
    const double c = turns ? x / length : 1;
    const double s = turns ? bulge / length : 0;
    if (k > top) e[k - 1] = length;
    const double t = (d[k + 1] - d[k]) * s + 2 * e[k] * c;
    d[k] += s * t;
    d[k + 1] -= s * t;
    x = e[k] = c * t - e[k];
    if (k + 1 < bottom) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    rotate_columns(vectors[k], vectors[k + 1], kLeafOrder, c, s);
  }
}

// For short or nearly sorted lists.
void insertion_sort(int* columns, int count, const double* values) {
  for (int i = 1; i < count; ++i) {
    const int column = columns[i];
    int at = i;
    for (; at > 0 && values[columns[at - 1]] > values[column]; --at) columns[at] = columns[at - 1];
    columns[at] = column;
  }
}

class DivideAndConquer {
 public:
  TridiagonalEigen run(std::span<double> diagonal, std::span<double> subdiagonal) {
    const auto order = static_cast<int>(diagonal.size());
    values_ = diagonal.data();
    couplings_ = subdiagonal.data();
    const View<double> matrices = matrix_space_.matrix<double>(order, Index{3} * order);
    vectors_ = matrices.columns(0, order);
    gathered_ = matrices.columns(order, order);
    rotation_ = matrices.columns(Index{2} * order, order);
    std::fill_n(vectors_.data, vectors_.stride * order, 0.0);
    if (std::ssize(z_) < order + kWidestVector) {
      for (auto* list :
           {&z_, &poles_, &weights_, &grouped_poles_, &grouped_weights_, &origins_, &offsets_}) {
        list->resize(order + kWidestVector);
      }
      for (auto* list : {&ascending_, &merged_, &kept_, &deflated_}) list->resize(order);
      halves_.resize(order);
    }
    solve(0, order);
    return {vectors_, {ascending_.data(), diagonal.size()}};
  }

 private:
  // The rows of a piece in which a column has entries.
  enum Halves : unsigned char { kTop, kBoth, kBottom };

  void solve(int first, int end) {
    if (end - first <= kLeafOrder) return solve_leaf(first, end - first);
    const int leaves = (end - first + kLeafOrder - 1) / kLeafOrder;
    const int middle = leaves == 2 ? (first + end) / 2 : first + leaves / 2 * kLeafOrder;
    double coupling = couplings_[middle - 1];
    if (is_negligible(coupling, values_[middle - 1], values_[middle])) coupling = 0;
    values_[middle - 1] -= coupling;
    values_[middle] -= coupling;
    solve(first, middle);
    solve(middle, end);
    merge(first, middle, end, 2 * coupling);
  }

  void solve_leaf(int first, int order) {
    double* d = values_ + first;
    double* e = couplings_ + first;
    double vectors[kLeafOrder][kLeafOrder] = {};
    for (int i = 0; i < order; ++i) vectors[i][i] = 1;
    for (int bottom = order - 1, sweeps = 0; bottom > 0 && sweeps < kMostLeafSweeps;) {
      int top = bottom;
      while (top > 0 && !is_negligible(e[top - 1], d[top - 1], d[top])) --top;
      if (top > 0) e[top - 1] = 0;
      if (top == bottom) {
        --bottom;
      } else {
        qr_sweep(d, e, top, bottom, vectors);
        ++sweeps;
      }
    }
    for (int j = 0; j < order; ++j) std::copy_n(vectors[j], order, &vectors_(first, first + j));
    std::iota(&ascending_[first], &ascending_[first] + order, first);
    insertion_sort(&ascending_[first], order, values_);
  }

  // In the basis of the two halves' eigenvectors, the piece is diagonal plus rho z z^T.
  void merge(int first, int middle, int end, double rho) {
    const auto by_value = [this](int a, int b) { return values_[a] < values_[b]; };
    int* const sorted = ascending_.data();
    std::merge(sorted + first, sorted + middle, sorted + middle, sorted + end, merged_.begin(),
               by_value);
    for (int j = first; j < end; ++j) {
      z_[j] =
          rho > 0 ? vectors_(j < middle ? middle - 1 : middle, j) * (std::numbers::sqrt2 / 2) : 0;
      halves_[j] = j < middle ? kTop : kBottom;
    }
    const int kept = deflate(first, end, rho);
    if (kept > 0) update_kept(first, middle, end, rho, kept);
    const int deflated = end - first - kept;
    insertion_sort(deflated_.data(), deflated, values_);
    std::iota(kept_.begin(), kept_.begin() + kept, first);
    std::merge(kept_.begin(), kept_.begin() + kept, deflated_.begin(), deflated_.begin() + deflated,
               sorted + first, by_value);
  }

  // Sets aside the columns that are eigenvectors already: those with no share of z, once a rotation
  // has moved the share of two close eigenvalues into one. Returns the number of the others.
  int deflate(int first, int end, double rho) {
    int kept = 0;
    int deflated = 0;
    for (int at = 0; at < end - first; ++at) {
      const int j = merged_[at];
      if (std::abs(z_[j]) <= kDeflation) {
        deflated_[deflated++] = j;
        continue;
      }
      if (kept > 0 && join_if_close(kept_[kept - 1], j, first, end, rho)) {
        deflated_[deflated++] = kept_[--kept];
      }
      kept_[kept++] = j;
    }
    return kept;
  }

  bool join_if_close(int i, int j, int first, int end, double rho) {
    const double gap = values_[j] - values_[i];
    const double squares = z_[i] * z_[i] + z_[j] * z_[j];
    const double scale = std::max(rho, std::min(std::abs(values_[i]), std::abs(values_[j])));
    if (gap * std::abs(z_[i] * z_[j]) > kDeflation * scale * squares) return false;
    const double length = std::sqrt(squares);
    const double c = z_[j] / length;
    const double s = z_[i] / length;
    rotate_columns(&vectors_(first, j), &vectors_(first, i), end - first, c, s);
    // The smaller weight gives the change, which then keeps its digits and the poles their order.
    if (std::abs(s) > std::abs(c)) std::swap(values_[i], values_[j]);
    const double change = std::abs(s) > std::abs(c) ? -c * c * gap : s * s * gap;
    values_[i] += change;
    values_[j] -= change;
    z_[j] = length;
    if (halves_[i] != halves_[j]) halves_[j] = kBoth;
    return true;
  }

  // Leaves the new eigenpairs, ascending, in the piece's first columns.
  void update_kept(int first, int middle, int end, double rho, int kept) {
    int places[3] = {};
    for (int k = 0; k < kept; ++k) {
      poles_[k] = values_[kept_[k]];
      weights_[k] = z_[kept_[k]];
      places[kBoth] += halves_[kept_[k]] == kTop ? 1 : 0;
      places[kBottom] += halves_[kept_[k]] != kBottom ? 1 : 0;
    }
    // Grouped by their halves, the columns multiply without their zeros.
    const int top_only = places[kBoth];
    const int with_top = places[kBottom];
    for (int k = 0; k < kept; ++k) {
      const int j = kept_[k];
      const int place = places[halves_[j]]++;
      grouped_poles_[place] = poles_[k];
      grouped_weights_[place] = weights_[k];
      const int from = halves_[j] == kBottom ? middle : first;
      const int to = halves_[j] == kTop ? middle : end;
      std::copy_n(&vectors_(from, j), to - from, &gathered_(from, place));
    }
    move_deflated_back(first, end, kept);

    const Primitives<double>& loops = primitives<double>();
    loops.secular_roots({kept, rho, poles_.data(), weights_.data()}, origins_.data(),
                        offsets_.data());
    loops.secular_vectors({kept, rho, grouped_poles_.data(), grouped_weights_.data()},
                          poles_.data(), origins_.data(), offsets_.data(), rotation_);
    for (int k = 0; k < kept; ++k) values_[first + k] = origins_[k] + offsets_[k];
    multiply(gathered_.block(first, 0, middle - first, with_top),
             rotation_.block(0, 0, with_top, kept),
             vectors_.block(first, first, middle - first, kept));
    multiply(gathered_.block(middle, top_only, end - middle, kept - top_only),
             rotation_.block(top_only, 0, kept - top_only, kept),
             vectors_.block(middle, first, end - middle, kept));
  }

  // Into the places of kept columns that lie beyond the first `kept`.
  void move_deflated_back(int first, int end, int kept) {
    const int* vacant = kept_.data();
    for (int k = 0; k < end - first - kept; ++k) {
      int& j = deflated_[k];
      if (j >= first + kept) continue;
      while (*vacant < first + kept) ++vacant;
      std::copy_n(&vectors_(first, j), end - first, &vectors_(first, *vacant));
      values_[*vacant] = values_[j];
      j = *vacant++;
    }
  }

  double* values_ = nullptr;
  double* couplings_ = nullptr;
  Scratch matrix_space_;
  View<double> vectors_;  // block diagonal, a block for each solved piece
  View<double> gathered_;
  View<double> rotation_;
  std::vector<int> ascending_;  // within each solved piece

  // For one merge, by column.
  std::vector<double> z_;
  std::vector<Halves> halves_;

  // For one merge, lists of columns by ascending value.
  std::vector<int> merged_;
  std::vector<int> kept_;
  std::vector<int> deflated_;

  // For one secular equation.
  std::vector<double> poles_;
  std::vector<double> weights_;
  std::vector<double> grouped_poles_;
  std::vector<double> grouped_weights_;
  std::vector<double> origins_;
  std::vector<double> offsets_;
};

}  // namespace

TridiagonalEigen tridiagonal_eigen(std::span<double> diagonal, std::span<double> subdiagonal) {
  thread_local DivideAndConquer solver;
  return solver.run(diagonal, subdiagonal);
}

}  // namespace plmr
