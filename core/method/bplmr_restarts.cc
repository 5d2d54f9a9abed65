// The members of Bplmr that shrink or rebuild its search space.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/small.h"
#include "core/extract/extraction.h"
#include "core/method/bplmr.h"

namespace plmr {

// Where the terms' sizes have left the metric behind, starts again from the locked vectors and
// returns true.
template <class Scalar>
bool Bplmr<Scalar>::follow_scale() {
  std::optional<Metric> metric = metrics_.renewal(shift_, space_.metric());
  if (!metric) return false;

  locked_.retire(locked_.retirable(settings_.behind, sought_));
  pad_rows(locked_.coordinates(), space_.dimension());
  Block<Scalar> vectors(problem_.order(), locked_.size());
  space_.combine(locked_.coordinates(), vectors.view());
  rebuild(std::move(*metric), vectors.view());
  return true;
}

template <class Scalar>
void Bplmr<Scalar>::rebuild(Metric metric, ConstView<Scalar> locked_vectors) {
  convergence_.use(metric);
  space_.reset(std::move(metric));
  for (Index k = 0; k < locked_vectors.cols; ++k) space_.absorb(locked_vectors.columns(k, 1), true);
  locked_.rebase(space_.coordinates_of(locked_vectors));
  forget_ritz_pairs();
}

// A pair beyond the cuts may stand for an infinite eigenvalue, whose rounding has no bound.
template <class Scalar>
bool Bplmr<Scalar>::coarsen_scale(const std::vector<RitzPair<Scalar>>& pairs,
                                  const std::vector<Quality>& qualities, const Aim& aim) {
  const double reach = std::max(std::abs(aim.cuts.low), std::abs(aim.cuts.high));
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    if (std::abs(pairs[k].value) <= reach)
      metrics_.allow_for(pairs[k].value, qualities[k].rounding);
  }
  return follow_scale();
}

template <class Scalar>
void Bplmr<Scalar>::begin_krylov_space() {
  locked_.retire(locked_.retirable(settings_.behind, sought_));
  pad_rows(locked_.coordinates(), space_.dimension());
  Matrix<Scalar> subspace(space_.dimension(), locked_.size());
  unitary_factor<Scalar>(view(locked_.coordinates()), view(subspace));
  locked_.coordinates() = adjoint_product(subspace, locked_.coordinates());
  space_.restrict_to(subspace);
  forget_ritz_pairs();
  krylov_ = true;
}

template <class Scalar>
void Bplmr<Scalar>::forget_ritz_pairs() {
  active_.clear();
  qualities_.clear();
  passed_over_.clear();
  rough_values_.clear();
  shared_.reset();
  can_restart_ = false;
}

template <class Scalar>
void Bplmr<Scalar>::make_room(Index incoming) {
  const Index kept = locked_.size() - locked_.retirable(settings_.behind, sought_) +
                     std::ssize(active_) + lookahead() + previous_.cols();
  const Index growth = krylov_ ? settings_.krylov_lookahead : settings_.growth;
  if (can_restart_ && space_.dimension() + incoming > kept + growth) restart();
  can_restart_ = false;
}

template <class Scalar>
void Bplmr<Scalar>::restart() {
  const Index size = space_.dimension();
  Matrix<Scalar> subspace;
  {
    const Stopwatch stopwatch(statistics_.projected_seconds);
    const Index retiring = locked_.retirable(settings_.behind, sought_);
    const Matrix<Scalar> retired = locked_.coordinates().leftCols(retiring);
    locked_.retire(retiring);
    pad_rows(previous_, size);
    const Matrix<Scalar> active = coordinates_of<Scalar>(active_, size);
    Matrix<Scalar> kept = locked_.coordinates();
    append_columns(kept, active);
    append_columns(kept, previous_);

    // The Ritz vectors that the next solves will bring out most are those nearest the shift.
    std::vector<double> values = rough_values_;
    for (const auto& pair : passed_over_) values.push_back(pair.value);
    const double front = active_.empty() ? shift_ : active_.front().value;
    const double centre = settings_.exact ? std::max(shift_, front) : front;
    const Index rough = std::ssize(rough_values_);
    const auto places = nearest_values(values, centre, -kInfinity, lookahead());
    Index column = kept.cols();
    kept.conservativeResize(size, column + std::ssize(places));
    for (const Index place : places) {
      kept.col(column++) = place < rough
                               ? projected_.estimated_vectors().col(place)
                               : std::as_const(passed_over_[place - rough].coordinates).col(0);
    }
    if (kept.cols() >= size) return;
    if (shared_) {
      const Index open = kept.cols() - locked_.size();
      kept.rightCols(open) = decoupled<Scalar>(problem_, space_, kept.rightCols(open), retired);
    }

    subspace.resize(size, kept.cols());
    unitary_factor<Scalar>(view(kept), view(subspace));
    locked_.coordinates() = adjoint_product(subspace, locked_.coordinates());
    for (auto& pair : active_) pair.coordinates = adjoint_product(subspace, pair.coordinates);
  }
  space_.restrict_to(subspace);
}

template <class Scalar>
void Bplmr<Scalar>::reproject() {
  const Index size = space_.dimension();
  if (size == 0) return;
  const Matrix<Scalar> change = space_.reproject();
  space_.orthogonalize_explicitly();
  pad_rows(locked_.coordinates(), size);
  locked_.coordinates() = product(change, locked_.coordinates());
  drifted_ = false;
  krylov_ = false;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                       \
  template bool Bplmr<Scalar>::follow_scale();                                         \
  template void Bplmr<Scalar>::rebuild(Metric, ConstView<Scalar>);                     \
  template bool Bplmr<Scalar>::coarsen_scale(const std::vector<RitzPair<Scalar>>&,     \
                                             const std::vector<Quality>&, const Aim&); \
  template void Bplmr<Scalar>::begin_krylov_space();                                   \
  template void Bplmr<Scalar>::forget_ritz_pairs();                                    \
  template void Bplmr<Scalar>::make_room(Index);                                       \
  template void Bplmr<Scalar>::restart();                                              \
  template void Bplmr<Scalar>::reproject();
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
