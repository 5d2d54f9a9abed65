#pragma once

#include <span>
#include <vector>

#include "core/problem/oriented_problem.h"

namespace plmr {

// One end of a definite problem's spectrum, as the lowest eigenvalues of
//   F(mu) = sign T(direction mu),
// where the sign makes F positive definite below them. For a linear problem F = A - mu B.
template <class Scalar>
class SpectrumEnd {
 public:
  // `direction` is 1 for the lowest end and -1 for the highest. Needs has_end().
  SpectrumEnd(const Problem<Scalar>& problem, int direction);

  // False if the domain is infinite that way and the problem is neither linear nor quadratic.
  static bool has_end(const Problem<Scalar>& problem, int direction);

  const Problem<Scalar>& problem() const { return oriented_.base(); }
  Index order() const { return oriented_.order(); }
  Index term_count() const { return oriented_.term_count(); }
  bool is_linear() const { return problem().is_linear(); }
  int direction() const { return oriented_.direction(); }
  int sign() const { return sign_; }

  // From lambda to mu, or back.
  double turn(double point) const { return oriented_.turn(point); }
  Interval turn(Interval interval) const { return oriented_.turn(interval); }

  // In mu. The whole line for a linear problem, whose domain only selects.
  Interval domain() const { return domain_; }

  // The coefficients of the terms in F(mu), and in -F'(mu).
  std::vector<double> values(double mu) const;
  std::vector<double> descents(double mu) const;

  // Column k of the result is F(points[k]) block(:, k).
  void apply(ConstView<Scalar> block, std::span<const double> points, View<Scalar> result) const;

  // The backward error's denominator.
  double magnitude(double mu) const { return problem().magnitude(turn(mu)); }

  // The diagonal of a combination of the terms. An operator counts as its norm, with the sign that
  // it has on a random vector.
  std::vector<double> diagonal(std::span<const double> coefficients) const;

  // The combination has no entry off its diagonal.
  bool is_diagonal(std::span<const double> coefficients) const;

 private:
  OrientedProblem<Scalar> oriented_;
  Interval domain_;
  std::vector<double> forms_;                   // x* A_j x for one x
  std::vector<std::vector<double>> diagonals_;  // empty for operators and identities
  int sign_ = 1;
};

// Approximations of the first eigenpairs of an end.
template <class Scalar>
struct EndPairs {
  std::vector<double> values;  // ascending, in mu
  Block<Scalar> vectors;       // at least as many, scaled so that -x* F'(value) x = 1
  double next = kInfinity;     // an estimate from above of the eigenvalue after them

  Index count() const { return std::ssize(values); }
  View<const Scalar> view() const { return vectors.columns(0, count()); }
};

}  // namespace plmr
