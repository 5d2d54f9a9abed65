#pragma once

#include <optional>
#include <string>

#include "core/count/definiteness.h"
#include "core/count/findings.h"
#include "core/count/krein.h"

namespace plmr::counting {

// A linear or quadratic problem, whose type can often be proved on the whole line.
class PolynomialProblem {
 public:
  // None unless every function is a polynomial of degree two at most.
  static std::optional<Family> coefficients(const Combinations& terms);

  PolynomialProblem(Family family, Counter& counter, Definiteness& definiteness);

  // Eigenvalues above `turn` have the type `upper_type`, and those below it the other.
  struct Types {
    double turn = -kInfinity;
    int upper_type = -1;
    std::string reason = {};
  };
  std::optional<Types> prove_types(Findings& findings);

  // After a failed proof: the Krein index count, if this is a quadratic that has a small one.
  std::optional<KreinSearch> search_krein();

  // The eigenvalues of the pencil of the constant and the leading matrix, below reach^2.
  std::optional<Index> nullity_within(double reach, Precision precision);

  // After a failed proof: why the problem is not of the kind that the method is made for.
  std::string obstacle() const;

  // After a failed proof: the count that T has all over if no eigenvalue is real.
  std::optional<Index> underdamped_negatives() const;

  // The end, or a nearer one if all eigenvalues beyond that are infinite to rounding.
  double within_horizon(double end, Findings& findings);

  // The size of lambda below which the constant term dominates every row.
  double smallest_scale() { return scales().smallest; }

 private:
  const RowScales& scales();
  std::optional<Types> prove_by_definite_point(int sign);
  double within_digits(double end, Findings& findings);
  bool resolves(double shift, double least_margin);
  double before_overflow(double shift, double end, Findings& findings);

  Family family_;
  Counter& counter_;
  Definiteness& definiteness_;
  bool quadratic_;
  int leading_sign_ = 0;
  double leading_level_ = 0;  // to which the leading matrix is semidefinite, if that is coarse
  bool no_definite_point_ = false;
  std::optional<RowScales> scales_;
};

}  // namespace plmr::counting
