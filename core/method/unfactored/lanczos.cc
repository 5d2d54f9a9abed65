#include "core/method/unfactored/lanczos.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/dense/row_panels.h"
#include "core/dense/small.h"
#include "core/dense/small_matrix.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

constexpr double kLengthSlack = 8 * kEpsilon;

// Works on C = B^-1/2 A B^-1/2. With Q the basis, C Q = Q T + beta q e*, where T is tridiagonal but
// for the arrow that a restart leaves.
template <class Scalar>
class Lanczos {
 public:
  Lanczos(const SpectrumEnd<Scalar>& end, const Goal& goal, Allowance& allowance,
          EndPairs<Scalar>& pairs)
      : end_(end),
        goal_(goal),
        allowance_(allowance),
        pairs_(pairs),
        stiffness_(end.values(0)),
        capacity_(lanczos_columns(std::max<Index>(goal.wanted - pairs.count(), pairs.count() / 4),
                                  end.order() * sizeof(Scalar)) -
                  2),
        basis_(end.order(), capacity_ + 2),
        projected_(Matrix<double>::Zero(capacity_ + 1, capacity_ + 1)),
        overlaps_(Matrix<double>::Zero(capacity_ + 1, capacity_ + 1)) {
    std::vector<double> mass = end.diagonal(end.descents(0));
    const auto [least, most] = std::ranges::minmax(mass);
    heaviest_ = most;
    if (least == most) {
      for (double& coefficient : stiffness_) coefficient /= most;
    } else {
      for (double& entry : mass) entry = 1 / std::sqrt(entry);
      inverse_roots_ = std::move(mass);
    }
  }

  bool run(View<const Scalar> start) {
    begin(start);
    for (Index step = 1;; ++step) {
      allowance_.context.poll();
      extend();
      const bool spent = --allowance_.products_left <= 0;
      if (size_ < capacity_ && !spent && step % check_interval() != 0) continue;
      find_ritz_pairs();
      const bool done = has_converged();
      if (done || spent) {
        hand_over();
        return done;
      }
      if (size_ == capacity_) restart();
    }
  }

 private:
  View<Scalar> column(Index k) { return basis_.columns(k, 1); }
  View<Scalar> scratch() { return column(capacity_ + 1); }

  // Keeps the projected problem's cost well under that of the steps.
  Index check_interval() const { return 1 + 2 * size_ * size_ * size_ / end_.order(); }

  void to_plain(View<Scalar> block) const {
    if (inverse_roots_.empty()) {
      scale_columns<Scalar>(block, std::vector(block.cols, 1 / std::sqrt(heaviest_)), block);
    } else {
      scale_rows<Scalar>(block, inverse_roots_, block);
    }
  }

  void to_scaled(View<Scalar> block) const {
    std::vector<double> roots(end_.order(), std::sqrt(heaviest_));
    for (Index i = 0; i < std::ssize(inverse_roots_); ++i) roots[i] = 1 / inverse_roots_[i];
    scale_rows<Scalar>(block, roots, block);
  }

  double norm_of(View<const Scalar> vector) const {
    double squares = 0;
    squared_norms<Scalar>(vector, {}, {&squares, 1});
    return std::sqrt(squares);
  }

  void begin(View<const Scalar> start) {
    // Eigenvectors that the start lacks must have a part in it too.
    constexpr double kRandomShare = 1e-4;
    to_scaled(pairs_.vectors.columns(0, pairs_.count()));
    fill_random(allowance_.next_seed(), column(0));
    scale_columns<Scalar>(column(0), std::array{kRandomShare / norm_of(column(0))}, column(0));
    for (Index k = 0; k < start.cols; ++k) {
      copy<Scalar>(start.columns(k, 1), scratch());
      to_scaled(scratch());
      const double norm = norm_of(scratch());
      if (norm > 0) add_scaled_columns<Scalar>(scratch(), std::array{1 / norm}, column(0));
    }
    scale_columns<Scalar>(column(0), std::array{1 / orthogonalize(0)}, column(0));
  }

  static void project_off(View<const Scalar> basis, View<Scalar> vector) {
    if (basis.cols == 0) return;
    Matrix<Scalar> parts(basis.cols, 1);
    adjoint_multiply<Scalar>(basis, vector, view(parts));
    multiply_subtract<Scalar>(basis, view(parts), vector);
  }

  // Makes column k orthogonal to all before it and to the given pairs, and returns its norm.
  double orthogonalize(Index k) {
    double norm = norm_of(column(k));
    for (int pass = 0; pass < 3; ++pass) {
      project_off(pairs_.view(), column(k));
      project_off(basis_.columns(0, k), column(k));
      if (const double before = std::exchange(norm, norm_of(column(k))); norm > before / 2) break;
    }
    overlaps_.col(k).head(k).setConstant(kEpsilon);
    return norm;
  }

  void multiply_column(Index k) {
    const Stopwatch stopwatch(allowance_.statistics.sparse_seconds);
    if (inverse_roots_.empty()) {
      return apply_combination<Scalar>(end_.problem(), stiffness_, column(k), column(k + 1));
    }
    scale_rows<Scalar>(column(k), inverse_roots_, scratch());
    apply_combination<Scalar>(end_.problem(), stiffness_, scratch(), column(k + 1));
    scale_rows<Scalar>(column(k + 1), inverse_roots_, column(k + 1));
  }

  // beta q(j+1) = C q(j) - alpha q(j) - (the columns that T couples to q(j))
  void extend() {
    const Index j = size_++;
    ++allowance_.statistics.iterations;
    multiply_column(j);
    const Stopwatch stopwatch(allowance_.statistics.dense_seconds);
    const View<Scalar> next = column(j + 1);
    const auto measure = [&](Index first, Index rows, std::span<double> sums) {
      column_dots<Scalar>(rows_of(column(j), first, rows), rows_of(next, first, rows), sums);
      squared_norms<Scalar>(rows_of(next, first, rows), {}, sums.subspan(1));
    };
    const std::vector<double> sums = sum_over_panels<double>(end_.order(), 2, measure);
    if (!std::isfinite(sums[1]))
      throw InputError("a product with the problem's terms is not finite");
    projected_(j, j) = sums[0];
    norm_ = std::max(norm_, std::sqrt(sums[1]));

    // Pythagoras foretells beta, which saves a pass unless much cancels.
    const Index coupled = j == kept_ ? 0 : j - 1;
    const Matrix<Scalar> couplings =
        projected_.block(coupled, j, j + 1 - coupled, 1).template cast<Scalar>();
    const double rest = sums[1] - couplings.squaredNorm();
    const double foretold = rest > 0 ? std::sqrt(rest) : 1;
    const auto remove = [&](Index first, Index rows, std::span<double> squares) {
      const View<Scalar> panel = rows_of(next, first, rows);
      multiply_subtract<Scalar>(basis_.view().block(first, coupled, rows, couplings.rows()),
                                view(couplings), panel);
      scale_columns<Scalar>(panel, std::array{1 / foretold}, panel);
      squared_norms<Scalar>(panel, {}, squares);
    };
    double length = std::sqrt(sum_over_panels<double>(end_.order(), 1, remove)[0]);
    if (pairs_.count() > 0) {
      project_off(pairs_.view(), next);
      length = norm_of(next);
    }
    if (has_lost_orthogonality(j, foretold * length)) length = orthogonalize(j + 1);
    double beta = foretold * length;
    if (beta <= 10 * kEpsilon * norm_) {  // the space is invariant
      fill_random(allowance_.next_seed(), next);
      length = orthogonalize(j + 1);
      beta = 0;
    }
    if (std::abs(length - 1) > kLengthSlack) {
      scale_columns<Scalar>(next, std::array{1 / length}, next);
    } else if (beta > 0) {
      beta = foretold;
    }
    projected_(j, j + 1) = projected_(j + 1, j) = beta;
  }

  Matrix<double> losses(Index size) const {
    return overlaps_.topLeftCorner(size, size).template selfadjointView<Eigen::Upper>();
  }

  // Simon's recurrence (1984) estimates Q* q(j+1) without touching the vectors. Once it is too
  // large, two steps running are orthogonalized in full.
  bool has_lost_orthogonality(Index j, double beta) {
    const double most = std::clamp(goal_.tolerance / 100, 1e-14, 1e-12);
    auto next = overlaps_.col(j + 1);
    const Matrix<double> gram = losses(j + 1);
    next.head(j + 1) =
        projected_.topLeftCorner(j + 1, j + 1) * gram.col(j) - gram * projected_.col(j).head(j + 1);
    // Alpha was taken before the other columns were removed.
    next[j] = gram.col(j).dot(projected_.col(j).head(j + 1));
    for (Index i = 0; i <= j; ++i) {
      const double rounding = (i + 1 >= j ? kLengthSlack : kEpsilon) * norm_;
      next[i] = (next[i] + std::copysign(rounding, next[i])) / beta;
    }
    next[j + 1] = 0;
    const bool lost = !(next.head(j + 1).cwiseAbs().maxCoeff() <= most) || beta == 0;
    const bool follows = std::exchange(just_lost_, lost && !just_lost_);
    return lost || follows;
  }

  void find_ritz_pairs() {
    const Stopwatch stopwatch(allowance_.statistics.projected_seconds);
    ritz_vectors_ = projected_.topLeftCorner(size_, size_);
    ritz_values_.resize(size_);
    hermitian_eigen<double>(view(ritz_vectors_), ritz_values_);
    merged_.clear();
    std::ranges::merge(pairs_.values, ritz_values_, std::back_inserter(merged_));
    count_ = std::min<Index>(goal_.count(merged_), std::ssize(merged_));
    // A cluster may ask for more pairs than the basis has room for.
    for (fresh_ = 0; fresh_ < std::min(count_, size_) && place_of(fresh_) < count_;) ++fresh_;
    if (fresh_ > capacity_ / 2) count_ = place_of(fresh_ = capacity_ / 2);
  }

  // Of Ritz value i among all values.
  Index place_of(Index i) const {
    return i + (std::ranges::upper_bound(pairs_.values, ritz_values_[i]) - pairs_.values.begin());
  }

  double coupling(Index i) const {
    return projected_(size_ - 1, size_) * ritz_vectors_(size_ - 1, i);
  }

  bool has_converged() {
    if (size_ <= fresh_ || count_ < goal_.wanted) return false;
    // The next value places the random test, so it must be nearer its eigenvalue than the last.
    const double gap = ritz_values_[fresh_] - merged_[count_ - 1];
    bool converged = std::abs(coupling(fresh_)) <= std::max(gap / 2, goal_.noise);
    std::vector<double> errors;
    for (Index i = 0; i < fresh_; ++i) {
      const double residual = std::abs(coupling(i));
      errors.push_back(residual * heaviest_ / end_.magnitude(ritz_values_[i]));
      converged &= residual <= kEpsilon * norm_ ||
                   ((errors[i] <= 0.9 * goal_.tolerance || place_of(i) >= goal_.wanted) &&
                    residual <= goal_.residual_for_bound(merged_, count_, place_of(i)));
    }
    if (allowance_.on_iteration) {
      allowance_.on_iteration(merged_[0], std::span(ritz_values_).first(fresh_), errors);
    }
    return converged;
  }

  void rotate_basis(Index count) {
    const Stopwatch stopwatch(allowance_.statistics.dense_seconds);
    const Matrix<Scalar> rotation = ritz_vectors_.leftCols(count).template cast<Scalar>();
    multiply_in_place<Scalar>(basis_.view(), view(rotation), 0);
  }

  void restart() {
    kept_ = fresh_ + 1 + 2 * (capacity_ - fresh_ - 1) / 5;
    Matrix<double> arrow = Matrix<double>::Zero(capacity_ + 1, capacity_ + 1);
    for (Index i = 0; i < kept_; ++i) {
      arrow(i, i) = ritz_values_[i];
      arrow(i, kept_) = arrow(kept_, i) = coupling(i);
    }
    rotate_basis(kept_);
    copy<Scalar>(column(size_), column(kept_));
    projected_ = std::move(arrow);
    Matrix<double> rotation = Matrix<double>::Zero(size_ + 1, kept_ + 1);
    rotation.topLeftCorner(size_, kept_) = ritz_vectors_.leftCols(kept_);
    rotation(size_, kept_) = 1;
    overlaps_.topLeftCorner(kept_ + 1, kept_ + 1) = congruence(losses(size_ + 1), rotation);
    size_ = kept_;
  }

  void hand_over() {
    rotate_basis(fresh_);
    Block<Scalar> vectors(end_.order(), count_);
    for (Index place = 0, fresh = 0; place < count_; ++place) {
      const bool is_fresh = fresh < fresh_ && place_of(fresh) == place;
      copy<Scalar>(is_fresh ? column(fresh) : pairs_.vectors.columns(place - fresh, 1),
                   vectors.columns(place, 1));
      fresh += is_fresh ? 1 : 0;
    }
    to_plain(vectors.view());
    const double next = count_ < std::ssize(merged_) ? merged_[count_] : kInfinity;
    pairs_ = {{merged_.begin(), merged_.begin() + count_}, std::move(vectors), next};
  }

  const SpectrumEnd<Scalar>& end_;
  const Goal& goal_;
  Allowance& allowance_;
  EndPairs<Scalar>& pairs_;  // scaled like the basis meanwhile

  std::vector<double> stiffness_;      // the coefficients of A
  std::vector<double> inverse_roots_;  // of B; empty if that is a multiple of the identity
  double heaviest_ = 1;                // the largest entry of B
  double norm_ = 0;                    // of C, as seen so far

  Index capacity_;
  Index size_ = 0;  // columns whose products have been taken
  Index kept_ = 0;  // by the last restart
  Block<Scalar> basis_;
  Matrix<double> projected_;  // T
  Matrix<double> overlaps_;   // estimates of Q* Q - I, above the diagonal
  bool just_lost_ = false;

  Matrix<double> ritz_vectors_;
  std::vector<double> ritz_values_;
  std::vector<double> merged_;  // with the values of `pairs_`
  Index count_ = 0;             // of those that are sought
  Index fresh_ = 0;             // Ritz values among them
};

}  // namespace

// A longer basis takes fewer products, but beyond the last cache each pass over it costs more.
Index lanczos_columns(Index wanted, std::size_t column_bytes) {
  constexpr std::size_t kCheapBytes = std::size_t{48} << 20U;
  return std::clamp<Index>(Index(kCheapBytes / column_bytes), 2 * wanted + 20, 3 * wanted + 42);
}

template <class Scalar>
bool lanczos(const SpectrumEnd<Scalar>& end, const Goal& goal, ConstView<Scalar> start,
             Allowance& allowance, EndPairs<Scalar>& pairs) {
  return Lanczos<Scalar>(end, goal, allowance, pairs).run(start);
}

template bool lanczos(const SpectrumEnd<double>&, const Goal&, ConstView<double>, Allowance&,
                      EndPairs<double>&);
template bool lanczos(const SpectrumEnd<Complex>&, const Goal&, ConstView<Complex>, Allowance&,
                      EndPairs<Complex>&);

}  // namespace plmr
