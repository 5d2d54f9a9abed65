#include "core/precondition/preconditioner.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/factor/pivots.h"
#include "core/messages.h"
#include "core/precondition/choice.h"
#include "core/precondition/column_groups.h"
#include "core/precondition/incomplete.h"
#include "core/precondition/inner_solve.h"
#include "core/precondition/multigrid/multigrid.h"
#include "core/precondition/scaled_sum.h"

namespace plmr {
namespace {

// A factor with a zero pivot would remove the very direction that an eigensolver looks for, so a
// singular matrix is changed by the first of these relative amounts that makes it regular.
constexpr double kRegularizations[] = {0, 1e-12, -1e-10, 1e-8};

template <class Scalar>
class NoPreconditioner final : public Preconditioner<Scalar> {
 public:
  void apply(View<Scalar> /*block*/, Context& /*context*/) const override {}
  bool is_positive_definite() const override { return true; }
};

template <class Scalar>
class DiagonalPreconditioner final : public Preconditioner<Scalar> {
 public:
  DiagonalPreconditioner(const ScaledSum<Scalar>& matrix, bool absolute)
      : inverses_(matrix.order()) {
    // A diagonal entry far under its neighbours says nothing about the inverse.
    constexpr double kLeastShareOfRow = 0.01;
    for (Index column = 0; column < matrix.order(); ++column) {
      double diagonal = 0;
      double least = sparse::kPivotNoise;
      matrix.visit_column(column, [&](int row, Scalar value) {
        if (row == column) {
          diagonal += std::real(value);
        } else {
          least = std::max(least, kLeastShareOfRow * sparse::size_of(value));
        }
      });
      const double sign = diagonal < 0 && !absolute ? -1 : 1;
      inverses_[column] = sign * matrix.scaling[column] / std::max(std::abs(diagonal), least) *
                          matrix.scaling[column];
    }
  }

  void apply(View<Scalar> block, Context& /*context*/) const override {
    scale_rows<Scalar>(block, inverses_, block);
  }

  bool is_positive_definite() const override { return std::ranges::min(inverses_) > 0; }
  std::size_t bytes() const override { return sparse::bytes_of(inverses_); }

 private:
  std::vector<double> inverses_;
};

template <class Scalar>
class ExactPreconditioner final : public Preconditioner<Scalar> {
 public:
  // `analysis_bytes` is for an analysis that only this factor holds.
  ExactPreconditioner(std::shared_ptr<const Ldl<Scalar>> factor, bool absolute,
                      std::size_t analysis_bytes)
      : factor_(std::move(factor)), absolute_(absolute), analysis_bytes_(analysis_bytes) {}

  void apply(View<Scalar> block, Context& context) const override {
    for_each_group(block, context, [&](View<Scalar> group) {
      absolute_ ? factor_->solve_absolute(group) : factor_->solve(group);
    });
  }

  std::size_t bytes() const override { return factor_->bytes() + analysis_bytes_; }

 private:
  std::shared_ptr<const Ldl<Scalar>> factor_;
  bool absolute_;
  std::size_t analysis_bytes_;
};

std::string shift_in_words(double shift) {
  return "the preconditioner's shift " + number_text(shift, 12);
}

template <class Scalar>
std::vector<double> finite_coefficients(const Problem<Scalar>& problem, double shift) {
  if (!std::isfinite(shift) || !std::isfinite(problem.magnitude(shift))) {
    throw InputError("T(lambda) is not finite at " + shift_in_words(shift));
  }
  std::vector<double> values(problem.terms().size());
  std::vector<double> slopes(values.size());
  problem.evaluate(shift, values, slopes);
  return values;
}

template <class Scalar>
sparse::Matrices<Scalar> matrices_of(const Problem<Scalar>& problem) {
  if (!problem.has_matrices()) {
    throw InputError(
        "a matrix-free problem has no entries to build a preconditioner from: give an "
        "approximating matrix or a preconditioner of your own, or choose none");
  }
  sparse::Matrices<Scalar> matrices;
  for (const Term<Scalar>& term : problem.terms()) matrices.push_back(term.matrix);
  return matrices;
}

// How far lambda moves for T to change by its own size.
template <class Scalar>
double natural_step(const Problem<Scalar>& problem, double shift) {
  std::vector<double> values(problem.terms().size());
  std::vector<double> slopes(values.size());
  problem.evaluate(shift, values, slopes);
  double slope = 0;
  for (std::size_t j = 0; j < slopes.size(); ++j)
    slope += std::abs(slopes[j]) * problem.terms()[j].action->norm();
  const double step = problem.magnitude(shift) / slope;
  return std::isnormal(step) ? std::max(step, std::abs(shift)) : std::max(1.0, std::abs(shift));
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> factor_problem(const Problem<Scalar>& problem,
                                                             double shift, bool absolute,
                                                             Context& context,
                                                             Statistics& statistics) {
  for (const double share : kRegularizations) {
    const double moved = shift + share * natural_step(problem, shift);
    if (!std::isfinite(problem.magnitude(moved))) continue;
    auto factor = problem.factorization(moved, context, statistics);
    if (factor->inertia().zero > 0) continue;
    return std::make_shared<const ExactPreconditioner<Scalar>>(std::move(factor), absolute, 0);
  }
  throw InputError("T(lambda) is singular at and around " + shift_in_words(shift));
}

// The diagonal matrix with the size of each of a matrix's rows.
template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> row_sizes(const ScaledSum<Scalar>& matrix) {
  auto sizes = std::make_shared<HermitianMatrix<Scalar>>();
  sizes->order = matrix.order();
  sizes->column_starts.resize(matrix.order() + 1);
  std::iota(sizes->column_starts.begin(), sizes->column_starts.end(), 0);
  sizes->rows.resize(matrix.order());
  std::iota(sizes->rows.begin(), sizes->rows.end(), 0);
  for (const double scaling : matrix.scaling) sizes->values.push_back(1 / scaling / scaling);
  return sizes;
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> factor_approximation(const ScaledSum<Scalar>& matrix,
                                                                   bool absolute, Context& context,
                                                                   Statistics& statistics) {
  std::shared_ptr<const Analysis<Scalar>> analysis;
  {
    const Stopwatch stopwatch(statistics.analysis_seconds);
    analysis = std::make_shared<const Analysis<Scalar>>(
        std::vector{matrix.matrices.front(), row_sizes(matrix)}, context);
  }
  const auto factor = std::make_shared<Ldl<Scalar>>(analysis);
  const Stopwatch stopwatch(statistics.factor_seconds);
  for (const double share : kRegularizations) {
    factor->factor(std::vector{1.0, share}, context);
    ++statistics.factorizations;
    if (factor->inertia().zero > 0) continue;
    return std::make_shared<const ExactPreconditioner<Scalar>>(factor, absolute, analysis->bytes());
  }
  throw InputError("the preconditioner's matrix is singular");
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_from_entries(const ScaledSum<Scalar>& matrix,
                                                                PreconditionerOptions options,
                                                                ConstView<Scalar> near_null,
                                                                Context& context,
                                                                Statistics& statistics) {
  if (options.kind == PreconditionerKind::kAuto) {
    options.kind = choose_preconditioner(
        conditioning_of(matrix.matrices, matrix.coefficients, depth_of(matrix.matrices, context)));
  }
  if (options.kind == PreconditionerKind::kNone)
    return std::make_shared<const NoPreconditioner<Scalar>>();
  if (options.kind == PreconditionerKind::kExact)
    return factor_approximation(matrix, options.absolute, context, statistics);
  const Stopwatch stopwatch(statistics.factor_seconds);
  if (options.kind == PreconditionerKind::kDiagonal) {
    return std::make_shared<const DiagonalPreconditioner<Scalar>>(matrix, options.absolute);
  }
  if (options.kind == PreconditionerKind::kMultigrid) {
    return make_multigrid(matrix, near_null, options.absolute, context);
  }
  ++statistics.incomplete_factorizations;
  return make_incomplete(matrix, options, context);
}

template <class Scalar>
void check_approximation(const HermitianMatrix<Scalar>& matrix, Index order,
                         const PreconditionerOptions& options) {
  if (matrix.order != order) {
    throw InputError("the preconditioner's matrix has order " + std::to_string(matrix.order) +
                     ", but the problem has order " + std::to_string(order));
  }
  if (options.kind == PreconditionerKind::kNone) {
    throw InputError(
        "the preconditioner none takes no matrix: choose exact, incomplete, multigrid or diagonal");
  }
}

template <class Scalar>
void check_near_null(View<const Scalar> vectors, Index order) {
  constexpr Index kMostVectors = 32;
  if (vectors.cols == 0) return;
  if (vectors.rows != order) {
    throw InputError("the near-null vectors have " + std::to_string(vectors.rows) +
                     " rows, but the problem's order is " + std::to_string(order));
  }
  if (vectors.cols > kMostVectors) {
    throw InputError("multigrid takes at most " + std::to_string(kMostVectors) +
                     " near-null vectors");
  }
  std::vector<double> squares(vectors.cols);
  squared_norms(vectors, {}, squares);
  if (!std::ranges::all_of(squares, [](double square) { return std::isfinite(square); })) {
    throw InputError("a near-null vector has an entry that is not finite");
  }
}

}  // namespace

void validate(const PreconditionerOptions& options) {
  constexpr int kMostInnerIterations = 100000;
  if (!(options.drop_tolerance >= 0 && options.drop_tolerance < kInfinity)) {
    throw InputError("the drop tolerance must be a finite number, zero or more");
  }
  if (!(options.max_fill >= 0 && options.max_fill < kInfinity)) {
    throw InputError("the cap on fill must be a finite number, zero or more");
  }
  if (!(options.inner_tolerance >= 0 && options.inner_tolerance < 1)) {
    throw InputError("the inner tolerance must be zero or more, and below 1");
  }
  if (options.inner_iterations < 1 || options.inner_iterations > kMostInnerIterations) {
    throw InputError("the number of inner iterations must be from 1 to " +
                     std::to_string(kMostInnerIterations));
  }
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_preconditioner(
    const Problem<Scalar>& problem, double shift, const PreconditionerOptions& options,
    Context& context, Statistics& statistics,
    std::shared_ptr<const HermitianMatrix<Scalar>> approximation, ConstView<Scalar> near_null) {
  validate(options);
  check_near_null(near_null, problem.order());
  std::shared_ptr<const Preconditioner<Scalar>> plain;
  if (approximation) {
    check_approximation(*approximation, problem.order(), options);
    plain = make_from_entries(ScaledSum<Scalar>({std::move(approximation)}, {1}), options,
                              near_null, context, statistics);
  } else if (options.kind == PreconditionerKind::kNone ||
             (options.kind == PreconditionerKind::kAuto && !problem.has_matrices())) {
    plain = std::make_shared<const NoPreconditioner<Scalar>>();
  } else {
    sparse::Matrices<Scalar> matrices = matrices_of(problem);
    std::vector<double> coefficients = finite_coefficients(problem, shift);
    plain = options.kind == PreconditionerKind::kExact
                ? factor_problem(problem, shift, options.absolute, context, statistics)
                : make_from_entries(ScaledSum<Scalar>(std::move(matrices), std::move(coefficients)),
                                    options, near_null, context, statistics);
  }
  if (options.inner_tolerance == 0) return plain;
  return make_inner_solve(problem, finite_coefficients(problem, shift), std::move(plain), options);
}

template <class Scalar>
std::size_t preconditioner_bytes(const Problem<Scalar>& problem,
                                 const PreconditionerOptions& options, Context& context) {
  validate(options);
  const std::size_t inner =
      options.inner_tolerance > 0 ? inner_solve_columns() * problem.order() * sizeof(Scalar) : 0;
  switch (options.kind) {
    case PreconditionerKind::kExact: {
      Statistics unreported;
      return inner + problem.analysis(context, unreported)->cost().peak_bytes;
    }
    case PreconditionerKind::kIncomplete:
      return inner + incomplete_bytes(matrices_of(problem), options, context);
    case PreconditionerKind::kDiagonal:  // each term's diagonal, the scaling and the magnitudes
      return inner + (problem.terms().size() + 3) * problem.order() * sizeof(double);
    case PreconditionerKind::kMultigrid:
      return inner + multigrid_bytes(matrices_of(problem));
    case PreconditionerKind::kAuto:  // the choice depends on the shift
      if (!problem.has_matrices()) return inner;
      return inner + std::max(multigrid_bytes(matrices_of(problem)),
                              incomplete_bytes(matrices_of(problem), options, context));
    default:
      return inner;
  }
}

template std::shared_ptr<const Preconditioner<double>> make_preconditioner(
    const Problem<double>&, double, const PreconditionerOptions&, Context&, Statistics&,
    std::shared_ptr<const HermitianMatrix<double>>, ConstView<double>);
template std::shared_ptr<const Preconditioner<Complex>> make_preconditioner(
    const Problem<Complex>&, double, const PreconditionerOptions&, Context&, Statistics&,
    std::shared_ptr<const HermitianMatrix<Complex>>, ConstView<Complex>);
template std::size_t preconditioner_bytes(const Problem<double>&, const PreconditionerOptions&,
                                          Context&);
template std::size_t preconditioner_bytes(const Problem<Complex>&, const PreconditionerOptions&,
                                          Context&);

}  // namespace plmr
