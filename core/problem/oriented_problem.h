#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "core/problem/problem.h"

namespace plmr {

// The terms' functions at one point.
struct Coefficients {
  std::vector<double> values;
  std::vector<double> slopes;
};

// A problem in the variable direction * lambda, so that a sweep always runs upward.
template <class Scalar>
class OrientedProblem {
 public:
  OrientedProblem(const Problem<Scalar>& problem, int direction)
      : problem_(problem), direction_(direction) {}

  const Problem<Scalar>& base() const { return problem_; }
  int direction() const { return direction_; }
  Index order() const { return problem_.order(); }
  Index term_count() const { return std::ssize(problem_.terms()); }

  // Each of these turns the problem's own variable into ours, and ours back into its own.
  double turn(double point) const { return direction_ * point; }
  Interval turn(Interval interval) const {
    return direction_ > 0 ? interval : Interval{-interval.high, -interval.low};
  }

  Coefficients at(double point) const;

  std::optional<double> rayleigh_functional(std::span<const double> forms, double guess,
                                            Interval bounds) const;

  // Column k of `result` is T(points[k]), or its derivative, times column k of `block`.
  void apply(ConstView<Scalar> block, std::span<const double> points, View<Scalar> result) const;
  void apply_derivative(ConstView<Scalar> block, std::span<const double> points,
                        View<Scalar> result) const;

 private:
  void apply_sum(ConstView<Scalar> block, std::span<const double> points,
                 std::vector<double> Coefficients::*part, View<Scalar> result) const;

  const Problem<Scalar>& problem_;
  int direction_;
};

// (f(a) - f(b)) / (a - b) for one term. Where the quotient is no better than its own rounding, the
// mean of the slopes is.
inline double divided_difference(const Coefficients& at_a, double a, const Coefficients& at_b,
                                 double b, std::size_t term) {
  const double mean = (at_a.slopes[term] + at_b.slopes[term]) / 2;
  const double rise = at_a.values[term] - at_b.values[term];
  const double noise =
      4 * kEpsilon *
      (std::abs(at_a.values[term]) + std::abs(at_b.values[term]) + std::abs(a * mean));
  return std::abs(rise - mean * (a - b)) <= noise ? mean : rise / (a - b);
}

inline double dot(std::span<const double> left, std::span<const double> right) {
  double sum = 0;
  for (std::size_t j = 0; j < left.size(); ++j) sum += left[j] * right[j];
  return sum;
}

}  // namespace plmr
