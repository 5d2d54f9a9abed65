#pragma once

#include <vector>

#include "core/certify/digits.h"
#include "core/dense/small_matrix.h"
#include "core/subspace/quality.h"

namespace plmr {

template <class Scalar>
struct LockedPair {
  double value = 0;
  double slope = 0;  // x* T' x, of the vector as it is in the search space
  Quality quality;
  std::vector<Scalar> vector;  // scaled to |x* T' x| = 1, and kept until the pair is settled
  bool settled = false;        // passed or of no interest: kept for deflation alone
};

// The converged pairs whose vectors the search space holds (the paper's W and X^conv), ascending.
template <class Scalar>
class LockedPairs {
 public:
  Index size() const { return std::ssize(pairs_); }
  const LockedPair<Scalar>& operator[](Index place) const { return pairs_[place]; }
  std::vector<double> values() const;

  // One column for each pair. Whoever changes the basis changes these.
  Matrix<Scalar>& coordinates() { return coordinates_; }
  const Matrix<Scalar>& coordinates() const { return coordinates_; }

  void insert(LockedPair<Scalar> pair, const Matrix<Scalar>& coordinates);

  // Returns the pair with its vector.
  LockedPair<Scalar> settle(Index place);

  // Takes the same vectors' coordinates in another metric.
  void rebase(Matrix<Scalar> coordinates);

  // The places of the pairs strictly between two points that are not settled.
  std::vector<Index> open_between(double low, double high) const;

  // How many of the lowest pairs can go, leaving `behind` settled ones and any that the vectors
  // still to come, in `sought`, could not be told from by their residuals alone.
  Index retirable(Index behind, Interval sought) const;
  void retire(Index count);

  void retire_settled();

  // The highest value retired: every known eigenvalue above it is still here.
  double horizon() const { return horizon_; }

 private:
  std::vector<LockedPair<Scalar>> pairs_;
  Matrix<Scalar> coordinates_;
  double horizon_ = -kInfinity;
};

// The pair as the search sees it, with an error that holds to first order.
template <class Scalar>
Enclosed unchecked(const LockedPair<Scalar>& pair, Index column, int direction) {
  return {
      .column = column,
      .value = direction * pair.value,
      .error = pair.quality.radius + 2 * pair.quality.rounding + kEpsilon * std::abs(pair.value),
      .backward_error = pair.quality.backward_error,
      .slope = 1,
      .allowed_error = kInfinity};
}

}  // namespace plmr
