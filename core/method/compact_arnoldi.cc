#include "core/method/compact_arnoldi.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/dense/small.h"
#include "core/function/local_polynomial.h"
#include "core/function/outward.h"

namespace plmr {
namespace {

// A row that T' leaves empty gets this share of the weight that T would give it.
constexpr double kShareOfValues = 1e-3;

constexpr double kLargestStretch = 32;

// A larger share of T(shift) in a coefficient would cancel too many digits.
constexpr double kLargestShare = 16;

// Of the reach. Copies of a real eigenvalue may come out as a complex pair, but a very near one.
constexpr double kLargestImaginaryPart = 1e-4;

// Ritz vectors whose values are this near, for their distance from the shift, may come out almost
// parallel. Then their Gram matrix has an eigenvalue under the second.
constexpr double kCopyDistance = 1e-6;
constexpr double kLeastGram = 0.05;

}  // namespace

template <class Scalar>
CompactArnoldi<Scalar>::CompactArnoldi(ShiftedInverse<Scalar>& inverse, std::uint64_t seed)
    : inverse_(inverse),
      problem_(inverse.problem()),
      seed_(seed * 0x9E3779B97F4A7C15ULL),
      space_(problem_.order(), inverse.statistics()) {}

template <class Scalar>
bool CompactArnoldi<Scalar>::fit_polynomials() {
  terms_.clear();
  degree_ = 0;
  unit_ = width(reach_) / 2;
  for (const Term<Scalar>& term : problem_.terms()) {
    const auto polynomial = local_polynomial(term.function, reach_, shift_, unit_);
    if (!polynomial) return false;
    if (polynomial->size() == 1) continue;
    terms_.push_back({term.action.get(),
                      term.function.evaluate(shift_).value,
                      {polynomial->begin() + 1, polynomial->end()}});
    degree_ = std::max(degree_, std::ssize(terms_.back().coefficients));
  }
  return degree_ > 0;
}

// A longer unit shrinks the later parts of an eigenvector, and swells their say in the first. S is
// nearest to normal where both are alike.
template <class Scalar>
void CompactArnoldi<Scalar>::balance_parts() {
  std::vector<double> sizes(degree_);
  for (const VaryingTerm& term : terms_) {
    for (std::size_t k = 0; k < term.coefficients.size(); ++k) {
      sizes[k] += std::abs(term.coefficients[k]) * term.action->norm();
    }
  }
  double stretch = kLargestStretch;
  for (Index k = 1; k < degree_; ++k) {
    if (sizes[k] > 0) stretch = std::min(stretch, std::pow(sizes[0] / sizes[k], 0.5 / double(k)));
  }
  stretch = std::max(stretch, 1.0);
  unit_ *= stretch;
  for (VaryingTerm& term : terms_) {
    double factor = 1;
    for (double& coefficient : term.coefficients) coefficient *= factor *= stretch;
  }
}

// If every term varies, the largest can be written as T(shift) less the others.
template <class Scalar>
void CompactArnoldi<Scalar>::drop_one_product() {
  own_shares_.clear();
  if (terms_.size() < std::max<std::size_t>(problem_.terms().size(), 2)) return;
  const auto largest = std::ranges::max_element(terms_, {}, [](const VaryingTerm& term) {
    return std::abs(term.at_shift) * term.action->norm();
  });
  std::vector<double> shares = largest->coefficients;
  for (double& share : shares) share /= largest->at_shift;
  if (!std::ranges::all_of(shares, [](double share) { return std::abs(share) < kLargestShare; })) {
    return;
  }
  terms_.erase(largest);
  for (VaryingTerm& term : terms_) {
    term.coefficients.resize(degree_);
    for (std::size_t k = 0; k < shares.size(); ++k) {
      term.coefficients[k] -= shares[k] * term.at_shift;
    }
  }
  own_shares_ = std::move(shares);
}

// Eigenvectors are nearly orthogonal in T', for which its rows' sizes stand.
template <class Scalar>
std::vector<double> CompactArnoldi<Scalar>::row_weights() const {
  std::vector<double> values(problem_.terms().size());
  std::vector<double> slopes(values.size());
  problem_.evaluate(shift_, values, slopes);
  std::vector<double> weights = problem_.absolute_sum(slopes);
  const std::vector<double> others = problem_.absolute_sum(values);
  const double share = kShareOfValues * std::reduce(weights.begin(), weights.end()) /
                       std::reduce(others.begin(), others.end());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) weights[i] = share * others[i];
  }
  return weights;
}

template <class Scalar>
View<Scalar> CompactArnoldi<Scalar>::part(View<Scalar> block, Index which, Index rows) const {
  return block.block(which * capacity_, 0, rows, block.cols);
}

template <class Scalar>
bool CompactArnoldi<Scalar>::begin(Interval reach, Index block, Index most_columns) {
  shift_ = inverse_.shift().value();
  precision_ = inverse_.factorization().precision();
  reach_ = reach;
  ritz_values_.clear();
  if (!fit_polynomials()) return false;
  balance_parts();
  drop_one_product();
  capacity_ = most_columns + 2 * block;
  std::vector<double> weights = row_weights();
  space_.reset(weights, capacity_, std::ssize(terms_) * block, seed_ += 3);
  coordinates_.emplace(InnerProduct<Scalar>{degree_ * capacity_}, 0, inverse_.statistics());
  coordinates_->reserve(capacity_);
  recent_ = 0;

  if (solved_.cols() != block) solved_ = Block<Scalar>(problem_.order(), block);
  fill_random(seed_ + 2, solved_.view());
  for (double& weight : weights) weight = weight > 0 ? 1 / std::sqrt(weight) : 0;
  scale_rows<Scalar>(solved_.view(), weights, solved_.view());
  is_exhausted_ = !add_block(solved_.view());
  return !is_exhausted_;
}

// The block is the start, or what the solves give of the first part of S Q.
template <class Scalar>
bool CompactArnoldi<Scalar>::add_block(ConstView<Scalar> block) {
  const std::optional<Matrix<Scalar>> first = space_.locate(block);
  if (!first) return false;
  const Index width = block.cols;
  const Index rank = first->rows();
  const Index size = coordinates_->size();
  const View<Scalar> next = coordinates_->incoming(width);
  for (Index k = 0; k < width; ++k) std::fill_n(next.column(k), next.rows, Scalar(0));
  copy<Scalar>(view(*first), part(next, 0, rank));
  if (size > 0) {
    const View<Scalar> last = coordinates_->columns(size - width, width);
    const Index later_rows = (degree_ - 1) * capacity_;
    copy<Scalar>(part(last, 0, later_rows), part(next, 1, later_rows));
    for (Index k = 0; k < std::ssize(own_shares_); ++k) {
      add_scaled_columns<Scalar>(part(last, k, rank), std::vector(width, -own_shares_[k]),
                                 part(next, 0, rank));
    }
  }
  const Matrix<Scalar> columns = coordinates_->absorb(width, recent_);
  if (columns.rows() < size + width) return false;
  recent_ = std::max<Index>(size - width, 0);
  if (size == 0) {
    hessenberg_.resize(width, 0);
  } else {
    pad_rows(hessenberg_, columns.rows());
    append_columns(hessenberg_, columns);
  }

  Matrix<Scalar> shares = Matrix<Scalar>::Zero(rank, std::ssize(terms_) * width);
  for (Index j = 0; j < std::ssize(terms_); ++j) {
    for (Index k = 0; k < std::ssize(terms_[j].coefficients); ++k) {
      add_scaled_columns<Scalar>(part(next, k, rank),
                                 std::vector(width, -terms_[j].coefficients[k]),
                                 view(shares).columns(j * width, width));
    }
  }
  sums_ = space_.add(block, shares);
  return true;
}

template <class Scalar>
bool CompactArnoldi<Scalar>::expand() {
  const View<Scalar> solved = solved_.view();
  const Index width = solved.cols;
  if (space_.size() + width > capacity_) return false;
  ++inverse_.statistics().iterations;
  {
    const Stopwatch stopwatch(inverse_.statistics().sparse_seconds);
    terms_.front().action->apply(sums_.columns(0, width), solved);
    for (Index j = 1; j < std::ssize(terms_); ++j) {
      terms_[j].action->add_scaled(sums_.columns(j * width, width), std::vector(width, 1.0),
                                   solved);
    }
  }
  inverse_.factor(shift_, precision_);
  inverse_.solve(solved);
  return add_block(solved);
}

template <class Scalar>
bool CompactArnoldi<Scalar>::grow(Index columns) {
  const Index before = hessenberg_.cols();
  while (hessenberg_.cols() < columns && !is_exhausted_) is_exhausted_ = !expand();
  if (hessenberg_.cols() == before) return false;
  decompose();
  return true;
}

template <class Scalar>
void CompactArnoldi<Scalar>::decompose() {
  const Stopwatch stopwatch(inverse_.statistics().projected_seconds);
  const Index size = hessenberg_.cols();
  Matrix<Scalar> vectors = hessenberg_.topRows(size);
  std::vector<Complex> thetas(size);
  ritz_values_.clear();
  if (!general_eigen(view(vectors), std::span(thetas))) return;
  for (Index k = 0; k < size; ++k) {
    const Complex value = shift_ + unit_ / thetas[k];
    if (std::abs(value.imag()) <= kLargestImaginaryPart * width(reach_) &&
        contains(reach_, value.real())) {
      ritz_values_.push_back({.value = value.real(), .place = k});
    }
  }
  std::ranges::stable_sort(ritz_values_, {}, &RitzValue::value);
  ritz_vectors_.resize(size, std::ssize(ritz_values_));
  for (Index k = 0; k < ritz_vectors_.cols(); ++k) {
    ritz_vectors_.col(k) = vectors.col(std::exchange(ritz_values_[k].place, k)).stableNormalized();
  }
  separate_copies();
  measure_ritz_vectors();
}

template <class Scalar>
void CompactArnoldi<Scalar>::separate_copies() {
  const auto are_apart = [&](const RitzValue& low, const RitzValue& high) {
    return high.value - low.value > kCopyDistance * std::abs(low.value - shift_);
  };
  for (auto first = ritz_values_.begin(); first != ritz_values_.end();) {
    const auto gap = std::adjacent_find(first, ritz_values_.end(), are_apart);
    const auto end = gap == ritz_values_.end() ? gap : gap + 1;
    const auto copies = ritz_vectors_.middleCols(first->place, end - first);
    Matrix<Scalar> gram = adjoint_product(copies, copies);
    std::vector<double> values(gram.rows());
    if (hermitian_eigen(view(gram), values) && values.front() < kLeastGram) {
      unitary_factor<Scalar>(view(Matrix<Scalar>(copies)),
                             view(ritz_vectors_).columns(first->place, end - first));
    }
    first = end;
  }
}

template <class Scalar>
void CompactArnoldi<Scalar>::measure_ritz_vectors() {
  Matrix<Scalar> residuals = product(hessenberg_, ritz_vectors_);
  for (RitzValue& ritz : ritz_values_) {
    const auto vector = ritz_vectors_.col(ritz.place);
    auto within = residuals.col(ritz.place).head(vector.size());
    const double theta = std::real(vector.dot(within));
    within -= theta * vector;
    ritz.value = shift_ + unit_ / theta;
    ritz.angle = residuals.col(ritz.place).stableNorm() / std::abs(theta);
    ritz.radius = ritz.angle * unit_ / std::abs(theta);
  }
  std::erase_if(ritz_values_, [](const RitzValue& ritz) { return !std::isfinite(ritz.radius); });
}

template <class Scalar>
void CompactArnoldi<Scalar>::form_vectors(std::span<const RitzValue> chosen, View<Scalar> vectors) {
  const Stopwatch stopwatch(inverse_.statistics().dense_seconds);
  std::vector<Index> places;
  for (const RitzValue& ritz : chosen) places.push_back(ritz.place);
  Matrix<Scalar> images = product(hessenberg_, pick_columns(ritz_vectors_, places));
  images.colwise().normalize();
  Matrix<Scalar> shares(space_.size(), images.cols());
  multiply<Scalar>(part(coordinates_->columns(0, images.rows()), 0, space_.size()), view(images),
                   view(shares));
  multiply<Scalar>(space_.columns(), view(shares), vectors);
}

template class CompactArnoldi<double>;
template class CompactArnoldi<Complex>;

}  // namespace plmr
