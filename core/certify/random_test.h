#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/dense/small_matrix.h"
#include "core/precondition/preconditioner.h"

// Shows a matrix definite without factoring it. docs/random-test.md has the derivation.
namespace plmr {

// S = (sum of coefficients[j] A_j) - diag(minus) + W C W*
template <class Scalar>
struct TestedMatrix {
  std::vector<double> coefficients;
  std::vector<double> blurs = {};  // bounds on their errors; empty if they are exact
  std::span<const double> minus = {};
  View<const Scalar> w = {};
  Matrix<Scalar> c = {};  // Hermitian
};

enum class Definite {
  kYes,
  kNo,
  kBlurred,  // too near singular for rounding to let it show
  kUnfinished,
};

template <class Scalar>
struct TestOutcome {
  Definite definite = Definite::kUnfinished;
  Index steps = 0;

  // With kNo, the last search directions. The first has p* S p <= 0, and the others come near.
  Block<Scalar> directions = {};
};

// All the tests of one job. The chance that any says kYes of a matrix that is not positive definite
// is at most `failure_probability`, if the matrices do not depend on the seed's draws to come.
template <class Scalar>
class RandomTest {
 public:
  RandomTest(const Problem<Scalar>& problem, double failure_probability, std::uint64_t seed,
             Context& context, Statistics& statistics)
      : problem_(problem),
        probability_(failure_probability),
        seed_(seed),
        context_(context),
        statistics_(statistics) {}

  double failure_probability() const { return probability_; }

  // A preconditioner that is null, or not known to be positive definite, is not used.
  TestOutcome<Scalar> run(const TestedMatrix<Scalar>& matrix,
                          const Preconditioner<Scalar>* preconditioner, double most_steps);

 private:
  TestOutcome<Scalar> run_columns(Index width, const TestedMatrix<Scalar>& matrix,
                                  const Preconditioner<Scalar>* preconditioner, double most_steps);

  const Problem<Scalar>& problem_;
  double probability_;
  std::uint64_t seed_;
  Context& context_;
  Statistics& statistics_;
  std::uint32_t tests_ = 0;
};

}  // namespace plmr
