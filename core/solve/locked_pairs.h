#pragma once

#include <vector>

#include "core/solve/convergence.h"

namespace plmr {

template <class Scalar>
struct LockedPair {
  double value = 0;
  double slope = 0;  // x* T' x, of the vector as it is in the search space
  Quality quality;
  std::vector<Scalar> vector;  // normalized for the user; kept only if wanted and until reported
  bool settled = false;        // reported or of no interest: kept for deflation alone
  bool reported = false;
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
  void settle(Index place, bool reported = false);

  // Takes the same vectors' coordinates in another metric.
  void rebase(Matrix<Scalar> coordinates);

  // The places of the pairs strictly between two points that are not settled.
  std::vector<Index> open_between(double low, double high) const;

  // How many of the lowest pairs can go, leaving `behind` settled ones and any that the vectors
  // still to come, in `sought`, could not be told from by their residuals alone.
  Index retirable(Index behind, Interval sought) const;
  void retire(Index count);

  // The rounding of an eigenvalue of the stiffer rows, which those to come may have.
  void expect_rounding(double rounding) { expected_rounding_ = rounding; }
  void retire_settled();

  // The highest value retired: every known eigenvalue above it is still here.
  double horizon() const { return horizon_; }

  // The least distance from a pair to a retired one, each divided by how much longer that one's
  // vector is in the metric: a residual lets the pair lean further toward a longer vector.
  double distance_to_retired(double value, double slope) const;

  // The estimated error of a value, given the projected terms and their coefficients there, if
  // every eigenvalue within `known` is locked or retired.
  double error_estimate(Index place, Interval known, const std::vector<Matrix<Scalar>>& projections,
                        std::span<const double> coefficients) const;

  // Drops the pairs that are not settled, to be converged again.
  void unlock_open() { keep_only(&LockedPair<Scalar>::settled); }

  // The places of the pairs that have a flag, and the dropping of all others.
  std::vector<Index> places_with(bool LockedPair<Scalar>::*flag) const;
  void keep_only(bool LockedPair<Scalar>::*flag);

 private:
  // Stands for the retired pairs up to `value` that are about this long, in the present metric.
  struct Retired {
    double value = 0;
    double slope = 0;  // in modulus; the less, the longer
  };

  void remember(Retired latest);

  std::vector<LockedPair<Scalar>> pairs_;
  std::vector<Retired> retired_;  // each far shorter than the one before, so they stay few
  Matrix<Scalar> coordinates_;
  double horizon_ = -kInfinity;
  double expected_rounding_ = 0;
};

// Scales an eigenvector to |v* T' v| = 1, with its largest entry real and positive.
template <class Scalar>
std::vector<Scalar> normalized_vector(View<const Scalar> column, double slope);

}  // namespace plmr
