#pragma once

#include <vector>

#include "core/certify/demands.h"
#include "core/certify/segment.h"
#include "core/count/shifted_inverse.h"
#include "core/dense/small_matrix.h"

namespace plmr {

// Each level costs more, and sees through more rounding.
enum class Scrutiny {
  kPlain,        // r = T(value) x in double precision
  kCompensated,  // r rounded only once
  kInverse,      // and T(shift)^-1 r, which the stiff rows do not dominate
};

// What the explicit residual of one vector shows. All but the backward errors are in units of
// lambda.
struct Measured {
  double value = 0;  // the Rayleigh functional
  double step = 0;   // to it from the value claimed
  double slope = 0;  // x* T' x, times the type
  double backward_error = 0;
  double backward_error_per_step = 0;

  // An eigenvalue lies within radius + offset. The vector leans toward the eigenvectors beyond a
  // gap by no more than least_leaning + radius / gap.
  double radius = kInfinity;
  double offset = 0;
  double least_leaning = 0;

  double noise = 0;           // of our own arithmetic
  double blur = 0;            // from the rounding of the functions' values
  double rounding = 0;        // from one rounding error in each entry
  double entry_noise = 0;     // from what Problem::entry_noise allows
  double input_error = 0;     // from the last digit of each entry
  std::vector<double> forms;  // bounds on |x* A_j x| / slope
};

template <class Scalar>
struct Residuals {
  std::vector<Measured> pairs;

  // Upper triangles of X* T' X and X* R, times the type, for vectors scaled to a slope of one.
  Matrix<Scalar> gram;
  Matrix<Scalar> couplings;
};

// Whether T' is a semidefinite matrix, in which eigenvectors are orthogonal.
template <class Scalar>
bool has_mass(const Problem<Scalar>& problem, const Slice& slice) {
  return problem.is_linear() && slice.domain.low == -kInfinity && slice.domain.high == kInfinity;
}

template <class Scalar>
class ResidualMeter {
 public:
  ResidualMeter(ShiftedInverse<Scalar>& inverse, const Demands& demands)
      : inverse_(inverse), problem_(inverse.problem()), frobenius_(demands.frobenius) {}

  // Whether the levels that need no inverse give a radius here.
  bool has_direct_bound(const Slice& slice, double point);

  // Scrutiny::kInverse uses the present factorization, which must be at a trusted shift. The pairs
  // that are `settled`, if any, may keep what `result` has for them.
  void measure(const Segment<Scalar>& segment, Scrutiny scrutiny, const std::vector<bool>& settled,
               Residuals<Scalar>& result);

 private:
  struct Batch;

  void weigh_rows(const Slice& slice, double point);
  void form_residuals(Batch& batch, Scrutiny scrutiny);
  void weigh_rounding(Batch& batch, Scrutiny scrutiny);
  void bound_directly(Batch& batch);
  void bound_through_inverse(Batch& batch);

  ShiftedInverse<Scalar>& inverse_;
  const Problem<Scalar>& problem_;
  bool frobenius_;
  Block<Scalar> work_;
  std::vector<double> plain_roundings_;  // that a plain product with each term may gather

  // A diagonal that stands for T', its inverse if it has one, and the slopes that it was made for.
  // With a share above zero, T' is proved to be at least that share of it.
  std::vector<double> weights_;
  std::vector<double> dual_weights_;
  std::vector<double> weighed_slopes_;
  double share_ = 0;
};

}  // namespace plmr
