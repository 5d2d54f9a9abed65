#include "core/certify/residuals.h"

#include <algorithm>
#include <cmath>

#include "core/function/outward.h"
#include "core/function/range.h"
#include "core/problem/entries.h"
#include "core/problem/oriented_problem.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

// The error of x* T x, in roundings of |x|* |T| |x| beyond those of the rows' sums, and the squares
// of all these with compensation.
constexpr double kPlainNoise = 4;

// Without a semidefinite mass the bounds hold to first order, and keep this much in reserve.
constexpr double kFirstOrderReserve = 2;

// A solve at a trusted shift errs by under a third.
constexpr double kSolveReserve = 1.5;

// Beyond this, the vector is too far from an eigenvector of the inverse for any bound.
constexpr double kLargestInverseResidual = 0.25;

// The row weights serve until the slopes' proportions have changed by this factor.
constexpr double kWeightDrift = 2;

template <class Scalar>
std::vector<double> norms(View<const Scalar> block, std::span<const double> weights = {}) {
  std::vector<double> result(block.cols);
  squared_norms<Scalar>(block, weights, result);
  for (double& entry : result) entry = std::sqrt(entry);
  return result;
}

template <class Scalar>
std::vector<double> dots(View<const Scalar> left, ConstView<Scalar> right) {
  std::vector<double> result(left.cols);
  column_dots<Scalar>(left, right, result);
  return result;
}

bool has_drifted(std::span<const double> before, std::span<const double> after) {
  if (before.empty()) return true;
  for (std::size_t j = 0; j < before.size(); ++j) {
    const auto [less, more] = std::minmax({std::abs(before[j]), std::abs(after[j])});
    if (more > kWeightDrift * less) return true;
  }
  return false;
}

}  // namespace

// A few columns at a time, so that the work space stays small.
template <class Scalar>
struct ResidualMeter<Scalar>::Batch {
  const Slice& slice;
  std::span<const double> claimed;
  View<const Scalar> vectors;  // x
  View<Scalar> images;         // T' x
  View<Scalar> residuals;      // r
  View<Scalar> spare;
  std::span<Measured> pairs;
  Matrix<double> forms = {};  // x* A_j x, with compensation only

  Index size() const { return vectors.cols; }
};

template <class Scalar>
void ResidualMeter<Scalar>::weigh_rows(const Slice& slice, double point) {
  std::vector<double> slopes(problem_.terms().size());
  problem_.evaluate(point, {}, slopes);
  if (!has_drifted(weighed_slopes_, slopes)) return;
  weighed_slopes_ = slopes;
  const auto varies = [](double slope) { return slope != 0; };
  const std::size_t term = std::ranges::find_if(slopes, varies) - slopes.begin();
  const bool one_mass = has_mass(problem_, slice) && std::ranges::count_if(slopes, varies) == 1;
  share_ = one_mass ? problem_.definite_share(term, inverse_.context(), inverse_.statistics()) : 0;
  if (share_ > 0) {
    weights_ = diagonal_of(*problem_.terms()[term].matrix);
    for (double& weight : weights_) weight *= std::abs(slopes[term]);
  } else {
    weights_ = problem_.absolute_sum(slopes);
  }
  dual_weights_.clear();
  if (std::ranges::min(weights_) <= 0 || (has_mass(problem_, slice) && share_ == 0)) return;
  for (const double weight : weights_) dual_weights_.push_back(1 / weight);
}

template <class Scalar>
bool ResidualMeter<Scalar>::has_direct_bound(const Slice& slice, double point) {
  weigh_rows(slice, point);
  return !dual_weights_.empty();
}

// r = T(claimed) x, then one Newton step on x* T x gives the value and its residual.
template <class Scalar>
void ResidualMeter<Scalar>::form_residuals(Batch& batch, Scrutiny scrutiny) {
  const OrientedProblem<Scalar> problem(problem_, 1);
  problem.apply_derivative(batch.vectors, batch.claimed, batch.images);
  if (scrutiny == Scrutiny::kPlain) {
    problem.apply(batch.vectors, batch.claimed, batch.residuals);
  } else {
    Matrix<double> coefficients(problem.term_count(), batch.size());
    batch.forms.resizeLike(coefficients);
    for (Index k = 0; k < batch.size(); ++k) {
      problem_.evaluate(batch.claimed[k], {&coefficients(0, k), problem_.terms().size()}, {});
    }
    apply_compensated<Scalar>(problem_, view(coefficients), batch.vectors, {}, batch.residuals,
                              view(batch.forms));
  }
  const std::vector<double> slopes = dots<Scalar>(batch.vectors, batch.images);
  std::vector<double> steps = dots<Scalar>(batch.vectors, batch.residuals);
  for (Index k = 0; k < batch.size(); ++k) {
    Measured& pair = batch.pairs[k];
    pair.slope = batch.slice.type * slopes[k];
    pair.value = batch.claimed[k] - (pair.slope > 0 ? steps[k] / slopes[k] : 0);
    pair.step = steps[k] = pair.value - batch.claimed[k];
  }
  add_scaled_columns<Scalar>(batch.images, steps, batch.residuals);

  const std::vector<double> lengths = norms<Scalar>(batch.vectors);
  const std::vector<double> residuals = norms<Scalar>(batch.residuals);
  const std::vector<double> images = norms<Scalar>(batch.images);
  for (Index k = 0; k < batch.size(); ++k) {
    Measured& pair = batch.pairs[k];
    const double size =
        frobenius_ ? problem_.frobenius_norm(pair.value) : problem_.magnitude(pair.value);
    pair.backward_error = residuals[k] == 0 ? 0 : residuals[k] / lengths[k] / size;
    pair.backward_error_per_step = images[k] / lengths[k] / size;
  }
}

// Each rests on |x|* |A_j| |x|, which the term's majorant bounds.
template <class Scalar>
void ResidualMeter<Scalar>::weigh_rounding(Batch& batch, Scrutiny scrutiny) {
  const bool plain = scrutiny == Scrutiny::kPlain;
  std::vector<double> sizes(batch.size());
  for (std::size_t j = plain_roundings_.size(); j < problem_.terms().size(); ++j) {
    plain_roundings_.push_back(kPlainNoise + double(longest_row(*problem_.terms()[j].matrix)) / 2);
  }
  for (std::size_t j = 0; j < problem_.terms().size(); ++j) {
    squared_norms<Scalar>(batch.vectors, problem_.majorant(j), sizes);
    for (Index k = 0; k < batch.size(); ++k) {
      Measured& pair = batch.pairs[k];
      const Interval f = enclose(problem_.terms()[j].function, exactly(batch.claimed[k])).value;
      const double size = sizes[k] / pair.slope;
      pair.forms.push_back(plain ? size : std::abs(batch.forms(Index(j), k)) / pair.slope);
      pair.blur += width(f) * pair.forms.back();
      pair.rounding += kEpsilon * magnitude(f) * size;
      const double error = kEpsilon * plain_roundings_[j];
      pair.noise += (plain ? error : error * error) * magnitude(f) * size;
      pair.entry_noise += problem_.entry_noise(j) * magnitude(f) * size;
      pair.input_error += problem_.input_rounding(j) * magnitude(f) * size;
    }
  }
  for (Measured& pair : batch.pairs) pair.noise += 4 * kEpsilon * std::abs(pair.step);
}

// With a mass B >= c D, the radius |r| in the norm of B^-1 is at most |r| in that of (c D)^-1.
// Otherwise T(value) has an eigenvalue of |r| / |x| or less, on a curve whose slope is about x's.
template <class Scalar>
void ResidualMeter<Scalar>::bound_directly(Batch& batch) {
  if (dual_weights_.empty()) return;
  const std::vector<double> residuals = norms<Scalar>(batch.residuals, dual_weights_);
  const std::vector<double> lengths =
      share_ > 0 ? std::vector<double>() : norms<Scalar>(batch.vectors, weights_);
  for (Index k = 0; k < batch.size(); ++k) {
    Measured& pair = batch.pairs[k];
    pair.radius = share_ > 0 ? residuals[k] / std::sqrt(share_ * pair.slope)
                             : kFirstOrderReserve * residuals[k] * (lengths[k] / pair.slope);
    pair.radius += pair.noise;
  }
}

// z = T(shift)^-1 r is the residual of x as an eigenvector of T(shift)^-1 T', relative to its
// eigenvalue 1 / (value - shift). That operator's Rayleigh quotient gives a value z* r away.
template <class Scalar>
void ResidualMeter<Scalar>::bound_through_inverse(Batch& batch) {
  const View<Scalar> solved = batch.spare;
  copy<Scalar>(batch.residuals, solved);
  inverse_.solve(solved);
  const std::vector<double> offsets = dots<Scalar>(solved, batch.residuals);
  std::vector<double> along = dots<Scalar>(solved, batch.images);
  for (Index k = 0; k < batch.size(); ++k) along[k] /= -batch.slice.type * batch.pairs[k].slope;
  add_scaled_columns<Scalar>(batch.vectors, along, solved);

  std::vector<double> lengths = norms<Scalar>(solved, weights_);
  if (has_mass(problem_, batch.slice)) {
    apply_combination<Scalar>(problem_, weighed_slopes_, solved, batch.residuals);
    const std::vector<double> squares = dots<Scalar>(solved, batch.residuals);
    for (Index k = 0; k < batch.size(); ++k) {
      lengths[k] = std::sqrt(std::abs(squares[k]) + 16 * kEpsilon * lengths[k] * lengths[k]);
    }
  } else {
    for (double& length : lengths) length *= kFirstOrderReserve;
  }
  for (Index k = 0; k < batch.size(); ++k) {
    Measured& pair = batch.pairs[k];
    const double relative = kSolveReserve * lengths[k] / std::sqrt(pair.slope);
    if (!(relative + std::abs(along[k]) < kLargestInverseResidual)) continue;
    const double leaning = relative / (1 - relative - std::abs(along[k]));
    const double distance = std::abs(pair.value - inverse_.shift().value());
    const double radius = leaning * distance + pair.noise;
    if (!(radius < pair.radius)) continue;
    pair.radius = radius;
    pair.least_leaning = leaning;
    pair.offset = 2 * kSolveReserve * std::abs(offsets[k]) / pair.slope;
  }
}

template <class Scalar>
void ResidualMeter<Scalar>::measure(const Segment<Scalar>& segment, Scrutiny scrutiny,
                                    const std::vector<bool>& settled, Residuals<Scalar>& result) {
  const auto& [values, vectors] = segment.candidates;
  const Index count = vectors.cols;
  const bool inverse = scrutiny == Scrutiny::kInverse;
  const Index most = std::min<Index>(inverse ? 8 : 4, count);
  const Index columns = (inverse ? 3 : 2) * most;
  if (work_.cols() < columns) work_ = Block<Scalar>(vectors.rows, columns);
  if (settled.empty())
    result = {std::vector<Measured>(count), Matrix<Scalar>::Zero(count, count),
              Matrix<Scalar>::Zero(count, count)};
  for (Index first = 0; first < count; first += most) {
    inverse_.context().poll();
    const Index size = std::min(most, count - first);
    const auto is_settled = [](bool flag) { return flag; };
    if (!settled.empty() &&
        std::all_of(settled.begin() + first, settled.begin() + first + size, is_settled))
      continue;
    std::fill_n(result.pairs.begin() + first, size, Measured());
    Batch batch = {segment.slice,
                   values.subspan(first, size),
                   vectors.columns(first, size),
                   work_.columns(0, size),
                   work_.columns(size, size),
                   work_.columns(inverse ? 2 * size : 0, inverse ? size : 0),
                   std::span(result.pairs).subspan(first, size)};
    {
      const Stopwatch stopwatch(inverse_.statistics().sparse_seconds);
      weigh_rows(segment.slice, values[first + size / 2]);
      form_residuals(batch, scrutiny);
      weigh_rounding(batch, scrutiny);
      bound_directly(batch);
      const Index end = first + size;
      Matrix<Scalar> products(end, 2 * size);
      adjoint_multiply<Scalar>(vectors.columns(0, end), work_.columns(0, 2 * size), view(products));
      for (Index j = first; j < end; ++j) {
        for (Index i = 0; i <= j; ++i) {
          const double scale = segment.slice.type / std::sqrt(std::abs(result.pairs[i].slope)) /
                               std::sqrt(std::abs(result.pairs[j].slope));
          result.gram(i, j) = scale * products(i, j - first);
          result.couplings(i, j) = scale * products(i, size + j - first);
        }
      }
    }
    if (inverse) bound_through_inverse(batch);
  }
}

template class ResidualMeter<double>;
template class ResidualMeter<Complex>;

}  // namespace plmr
