#include "core/method/lanczos.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense/small.h"
#include "core/problem/oriented_problem.h"

namespace plmr {
namespace {

// Eigenvalues of S this many times the next, such as rigid-body modes beside the shift, bury the
// others in their rounding. They are locked once within the angle, which takes only a few steps.
constexpr double kDominance = 1e4;
constexpr double kLockingAngle = 1e-11;
constexpr int kStepsToDominate = 5;

// A start from guesses still needs every eigenvector in it.
constexpr double kRandomShare = 1e-3;

}  // namespace

template <class Scalar>
Lanczos<Scalar>::Lanczos(ShiftedInverse<Scalar>& inverse, const Linearization<Scalar>& form,
                         Focus focus, LanczosShape shape, bool refined_solves, double tolerance,
                         std::uint64_t seed)
    : inverse_(inverse),
      shift_(inverse.shift().value()),
      precision_(inverse.factorization().precision()),
      form_(form),
      focus_(focus),
      shape_(shape),
      refined_solves_(refined_solves),
      tolerance_(tolerance),
      seed_(seed * 0x9E3779B97F4A7C15ULL),
      basis_(form.inner_product(), tolerance / 30, inverse.statistics()) {
  basis_.reserve(shape.columns());
}

template <class Scalar>
bool Lanczos<Scalar>::step() {
  purify(-1);
  if (basis_.size() + shape_.block > shape_.columns() && !ritz_values_.empty()) {
    restart(places_to_keep({}));
  }
  if (newest() < shape_.block) add_start_vectors(shape_.block - newest());
  if (newest() == 0 || basis_.is_spoiled()) return false;
  ++inverse_.statistics().iterations;
  expand();
  ritz_values_.clear();
  const bool is_due = projected_.rows() > shape_.wanted || newest() < shape_.block;
  if (++steps_ > kStepsToDominate && !is_due) return true;
  decompose();
  if (lock_dominant()) decompose();
  if (!is_due) ritz_values_.clear();
  return true;
}

template <class Scalar>
bool Lanczos<Scalar>::begin(Interval /*reach*/, Index block, Index most_columns) {
  shift_ = focus_.target = inverse_.shift().value();
  precision_ = inverse_.factorization().precision();
  shape_ = {block, most_columns, most_columns};
  basis_.reset();
  basis_.reserve(shape_.columns());
  projected_.resize(0, 0);
  couplings_.resize(0, 0);
  locked_.clear();
  ritz_values_.clear();
  recent_ = 0;
  add_start_vectors(block);
  return newest() > 0;
}

template <class Scalar>
bool Lanczos<Scalar>::grow(Index columns) {
  const Index before = projected_.rows();
  while (projected_.rows() < columns && newest() > 0 && !basis_.is_spoiled()) {
    ++inverse_.statistics().iterations;
    expand();
  }
  if (projected_.rows() == before) return false;
  decompose();
  return true;
}

// S x = theta x + Q c for a Ritz vector x.
template <class Scalar>
void Lanczos<Scalar>::form_vectors(std::span<const RitzValue> chosen, View<Scalar> vectors) {
  const Stopwatch stopwatch(inverse_.statistics().dense_seconds);
  Matrix<Scalar> shares(basis_.size(), std::ssize(chosen));
  for (Index k = 0; k < shares.cols(); ++k) {
    const auto vector = coordinates_.col(chosen[k].place);
    shares.col(k) << vector, couplings_ * vector / thetas_[chosen[k].place];
  }
  multiply<Scalar>(form_.leading_part(basis_.columns(0, basis_.size())), view(shares), vectors);
}

template <class Scalar>
void Lanczos<Scalar>::apply_inverse(ConstView<Scalar> from, View<Scalar> to) {
  inverse_.factor(shift_, precision_);
  form_.apply(inverse_, refined_solves_, from, to);
}

// Random vectors pass through S once, which takes out the null space of a singular mass.
template <class Scalar>
void Lanczos<Scalar>::add_start_vectors(Index count, ConstView<Scalar> guesses) {
  Block<Scalar> start(form_.rows(), count);
  basis_.fill_randomly(++seed_, guesses.cols > 0 ? kRandomShare : 1, start.view());
  add_scaled_columns<Scalar>(guesses, std::vector(guesses.cols, 1.0),
                             start.columns(0, guesses.cols));

  // What the basis holds already would dominate the solve.
  const View<Scalar> block = basis_.incoming(count);
  Matrix<Scalar> shares(basis_.size(), count);
  basis_.apply_product(start.view(), block);
  adjoint_multiply<Scalar>(basis_.columns(0, basis_.size()), block, view(shares));
  multiply_subtract<Scalar>(basis_.columns(0, basis_.size()), view(shares), start.view());
  apply_inverse(start.view(), block);
  basis_.absorb(count, 0);
  couplings_.conservativeResize(Eigen::NoChange, projected_.rows());
  pad_rows(couplings_, newest());
}

// S Q = V C* + Q D + Q' C', so that H gains the block row [C D].
template <class Scalar>
void Lanczos<Scalar>::expand() {
  const Index old = projected_.rows();
  const Index width = newest();
  const View<Scalar> next = basis_.incoming(width);
  apply_inverse(basis_.columns(old, width), next);
  const Matrix<Scalar> shares = basis_.absorb(width, recent_);
  const Matrix<Scalar> diagonal = shares.middleRows(old, width);
  projected_.conservativeResize(old + width, old + width);
  projected_.bottomLeftCorner(width, old) = couplings_;
  projected_.topRightCorner(old, width) = couplings_.adjoint();
  projected_.bottomRightCorner(width, width) = (diagonal + diagonal.adjoint()) / 2;
  couplings_ = Matrix<Scalar>::Zero(newest(), old + width);
  couplings_.rightCols(width) = shares.bottomRows(newest());
  locked_.resize(old + width, false);
  recent_ = old;
}

template <class Scalar>
void Lanczos<Scalar>::decompose() {
  const Stopwatch stopwatch(inverse_.statistics().projected_seconds);
  const Index size = projected_.rows();
  std::vector<Index> active;
  for (Index k = 0; k < size; ++k) {
    if (!locked_[k]) active.push_back(k);
  }
  Matrix<Scalar> vectors = projected_(active, active);
  std::vector<double> values(active.size());
  ritz_values_.clear();
  if (!hermitian_eigen(view(vectors), values)) return;
  coordinates_.setIdentity(size, size);
  coordinates_(active, active) = vectors;
  thetas_.resize(size);
  for (Index k = 0; k < size; ++k) thetas_[k] = std::real(projected_(k, k));
  for (std::size_t k = 0; k < active.size(); ++k) thetas_[active[k]] = values[k];

  const Matrix<Scalar> residuals = product(couplings_, coordinates_);
  for (Index k = 0; k < size; ++k) {
    if (thetas_[k] == 0) continue;
    const double angle = residuals.col(k).stableNorm() / std::abs(thetas_[k]);
    ritz_values_.push_back({shift_ + 1 / thetas_[k], angle / std::abs(thetas_[k]), angle, k});
  }
  std::ranges::stable_sort(ritz_values_, {}, [&](const RitzValue& ritz) {
    return std::pair(focus_.distance(ritz.value), std::abs(ritz.value - shift_));
  });
}

// After those given: the locked, the wanted, and the next that the solves bring out most.
template <class Scalar>
std::vector<Index> Lanczos<Scalar>::places_to_keep(std::vector<Index> first) const {
  const auto add = [&](Index place) {
    if (std::ranges::find(first, place) == first.end()) first.push_back(place);
  };
  std::vector<Index> others;
  for (Index k = 0; k < std::ssize(ritz_values_); ++k) {
    const Index place = ritz_values_[k].place;
    if (locked_[place] || k <= shape_.wanted) add(place);
    others.push_back(place);
  }
  std::ranges::stable_sort(others, {}, [&](Index place) { return -std::abs(thetas_[place]); });
  const Index most = shape_.wanted + (shape_.basis - shape_.wanted) / 3;
  for (const Index place : others) {
    if (std::ssize(first) < most) add(place);
  }
  return first;
}

template <class Scalar>
void Lanczos<Scalar>::restart(const std::vector<Index>& places) {
  const Index size = projected_.rows();
  const Index kept = std::ssize(places);
  const Index width = newest();
  const Matrix<Scalar> vectors = pick_columns(coordinates_, places);
  Matrix<Scalar> change = Matrix<Scalar>::Zero(size + width, kept + width);
  change.topLeftCorner(size, kept) = vectors;
  change.bottomRightCorner(width, width).setIdentity();
  basis_.restrict_to(change);
  couplings_ = product(couplings_, vectors);

  std::vector<bool> locked(kept);
  std::vector<double> thetas(kept);
  projected_.setZero(kept, kept);
  for (Index k = 0; k < kept; ++k) {
    locked[k] = locked_[places[k]];
    projected_(k, k) = thetas[k] = thetas_[places[k]];
  }
  locked_.swap(locked);
  thetas_.swap(thetas);
  coordinates_.setIdentity(kept, kept);
  for (RitzValue& ritz : ritz_values_) {
    ritz.place = std::ranges::find(places, ritz.place) - places.begin();
  }
  std::erase_if(ritz_values_, [&](const RitzValue& ritz) { return ritz.place == kept; });
  recent_ = 0;
}

template <class Scalar>
bool Lanczos<Scalar>::lock_dominant() {
  std::vector<RitzValue> active = ritz_values_;
  std::erase_if(active, [&](const RitzValue& ritz) { return locked_[ritz.place]; });
  const auto size = [&](const RitzValue& ritz) { return std::abs(thetas_[ritz.place]); };
  std::ranges::stable_sort(active, std::greater(), size);
  std::size_t dominant = 0;
  for (std::size_t k = 0; k + 1 < active.size() && active[k].angle <= kLockingAngle; ++k) {
    if (size(active[k]) > kDominance * size(active[k + 1])) dominant = k + 1;
  }
  if (dominant == 0) return false;
  std::vector<Index> to_lock;
  std::vector<Index> to_blend;
  for (std::size_t k = 0; k < active.size(); ++k) {
    if (k < dominant + shape_.wanted)
      (k < dominant ? to_lock : to_blend).push_back(active[k].place);
  }
  begin_again(to_lock, to_blend);
  return true;
}

// Keeps the locked vectors alone, and starts a new recurrence from sums of the others.
template <class Scalar>
void Lanczos<Scalar>::begin_again(const std::vector<Index>& to_lock,
                                  const std::vector<Index>& to_blend) {
  const Index size = projected_.rows();
  const Index width = std::min(shape_.block, std::ssize(to_blend));
  Matrix<Scalar> weights(std::ssize(to_blend), width);
  fill_random(++seed_, view(weights));
  Block<Scalar> blends(form_.rows(), width);
  multiply<Scalar>(basis_.columns(0, size),
                   view(product(pick_columns(coordinates_, to_blend), weights)), blends.view());

  for (const Index place : to_lock) locked_[place] = true;
  std::vector<Index> places;
  for (Index k = 0; k < size; ++k) {
    if (locked_[k]) places.push_back(k);
  }
  restart(places);
  const Index kept = std::ssize(places);
  basis_.restrict_to(Matrix<Scalar>::Identity(basis_.size(), kept));
  couplings_.resize(0, kept);
  steps_ = 0;
  add_start_vectors(shape_.block, blends.view());
}

template <class Scalar>
void Lanczos<Scalar>::start_from(const std::vector<View<const Scalar>>& guesses) {
  const OrientedProblem<Scalar> problem(inverse_.problem(), 1);
  const Index count = std::ssize(guesses);
  const View<Scalar> block = basis_.incoming(count);
  for (Index k = 0; k < count; ++k) copy<Scalar>(guesses[k], block.columns(k, 1));
  basis_.absorb(count, 0);
  const Index size = basis_.size();

  // Rayleigh-Ritz on A - shift B gives the reciprocals of the eigenvalues of S.
  Block<Scalar> images(problem.order(), size);
  problem.apply(basis_.columns(0, size), std::vector(size, shift_), images.view());
  coordinates_.resize(size, size);
  adjoint_multiply<Scalar>(basis_.columns(0, size), images.view(), view(coordinates_));
  coordinates_ = (-form_.type() / 2.0 * (coordinates_ + coordinates_.adjoint())).eval();
  std::vector<double> values(size);
  if (!hermitian_eigen(view(coordinates_), values)) coordinates_.setIdentity();
  basis_.restrict_to(coordinates_);
  coordinates_.setIdentity();
  for (double& value : values) {
    thetas_.push_back(1 / value);
    value += shift_;
  }
  projected_.setZero(size, size);
  couplings_.resize(0, size);
  locked_.assign(size, false);

  std::vector<double> residuals(size);
  std::vector<double> lengths(size);
  problem.apply(basis_.columns(0, size), values, images.view());
  squared_norms<Scalar>(images.view(), {}, residuals);
  squared_norms<Scalar>(basis_.columns(0, size), {}, lengths);
  std::vector<Index> to_lock;
  std::vector<Index> to_blend;
  for (Index k = 0; k < size; ++k) {
    const double allowed = tolerance_ / 2 * problem.base().magnitude(values[k]);
    const bool converged = std::sqrt(residuals[k] / lengths[k]) <= allowed;
    (converged && std::isfinite(thetas_[k]) ? to_lock : to_blend).push_back(k);
  }
  begin_again(to_lock, to_blend);
}

template <class Scalar>
void Lanczos<Scalar>::start_near(const std::vector<View<const Scalar>>& guesses,
                                 const std::vector<double>& values) {
  const Index width = std::min(shape_.block, std::ssize(guesses));
  Block<Scalar> work(form_.rows(), width + 1);
  const View<Scalar> lifted = work.columns(width, 1);
  for (Index k = 0; k < width; ++k) std::fill_n(work.view().column(k), form_.rows(), Scalar(0));
  Matrix<Scalar> weights(1, width);
  for (std::size_t k = 0; k < guesses.size(); ++k) {
    form_.lift(guesses[k], values[k], lifted);
    fill_random(++seed_, view(weights));
    multiply_subtract<Scalar>(lifted, view(weights), work.columns(0, width));
  }
  add_start_vectors(shape_.block, work.columns(0, width));
}

// As form_vectors() does, or with a negative sign the reverse.
template <class Scalar>
void Lanczos<Scalar>::purify(double sign) {
  if (purified_ == 0) return;
  Matrix<Scalar> shares = couplings_.leftCols(purified_);
  for (Index k = 0; k < purified_; ++k) shares.col(k) *= -sign / thetas_[k];
  multiply_subtract<Scalar>(basis_.columns(projected_.rows(), newest()), view(shares),
                            basis_.columns(0, purified_));
  if (sign < 0) purified_ = 0;
}

template <class Scalar>
View<const Scalar> Lanczos<Scalar>::vectors(
    const std::function<bool(const RitzValue&)>& is_chosen) {
  purify(-1);
  std::vector<Index> chosen;
  for (const RitzValue& ritz : ritz_values_) {
    if (is_chosen(ritz)) chosen.push_back(ritz.place);
  }
  if (chosen.empty()) return {};
  restart(places_to_keep(chosen));
  basis_.release_spare();  // a count comes next, and with it the peak of memory
  purified_ = std::ssize(chosen);
  purify(1);
  return form_.leading_part(basis_.columns(0, purified_));
}

template class Lanczos<double>;
template class Lanczos<Complex>;

}  // namespace plmr
