#include "core/count/count.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "core/dense/kernels.h"
#include "core/function/outward.h"
#include "core/function/range.h"

namespace plmr::counting {
namespace {

// A random start has a share of about n^(-1/2) in any eigenvector. Three steps let one that is
// within rounding of the shift dominate all that are ten times further.
constexpr int kInverseSteps = 3;

// Four times the best accuracy that the solver asks of a value, so that values stay inside cuts.
constexpr double kEntryClearance = 32 * kEpsilon;
constexpr double kShiftClearance = 16 * kEpsilon;

// The error of a factorization in extended precision, for each unit of its growth. A solution
// rounded to double precision could not measure it.
constexpr double kExtendedClearance = 64 * kEpsilon * kEpsilon;

// The measured errors of the factorization and of the functions are samples, hence the factors.
constexpr double kResidualClearance = 4;
constexpr double kFunctionClearance = 2;

// A linear function near its zero weighs on the rows as if it had this relative error and no more,
// or its error would drown every row that is small for it. Near a pole, that would blur the counts.
constexpr double kCoarsestValue = 64 * kEntryClearance;

using ColumnPair = std::array<double, 2>;

// The terms' functions at a shift.
struct ShiftValues {
  std::vector<double> values;
  std::vector<double> slopes;
  std::vector<double> sizes;
  std::vector<double> errors;  // of the values, from their evaluation and the shift's rounding
  bool usable = true;
};

template <class Scalar>
ShiftValues coefficients_at(const Problem<Scalar>& problem, double shift) {
  ShiftValues result;
  for (const Term<Scalar>& term : problem.terms()) {
    const auto [value, slope] = term.function.evaluate(shift);
    const Enclosure bounds = enclose(term.function, {shift, shift});
    result.values.push_back(value);
    result.slopes.push_back(slope);
    result.errors.push_back(kFunctionClearance * width(bounds.value) / 2 +
                            kShiftClearance * std::abs(shift * slope));
    const double least_size = problem.is_linear() ? result.errors.back() / kCoarsestValue : 0;
    result.sizes.push_back(std::max(std::abs(value), least_size));
    result.usable = result.usable && bounds.regularity == Regularity::kSmooth &&
                    std::isfinite((std::abs(value) + std::abs(slope)) * term.action->norm());
  }
  return result;
}

// Two inverse iterations side by side, in the norm of the row weights W. Column 0 iterates with
// T^-1 W and finds the direction in which rounding could first change the inertia. Column 1
// iterates with T^-1 T' and finds the nearest eigenvalue.
template <class Scalar>
class SingularityProbe {
 public:
  SingularityProbe(const Problem<Scalar>& problem, const ShiftValues& coefficients)
      : problem_(problem),
        coefficients_(coefficients),
        weights_(problem.row_weights(coefficients.sizes)),
        roots_(weights_.size()),
        inverse_roots_(weights_.size()),
        storage_(problem.order(), 10) {
    for (std::size_t i = 0; i < weights_.size(); ++i) {
      roots_[i] = std::sqrt(weights_[i]);
      inverse_roots_[i] = 1 / roots_[i];
    }
    fill_random<Scalar>(1, solution());
    scale_rows<Scalar>(solution(), inverse_roots_, solution());
  }

  void step(const Factorization<Scalar>& factor, Context& context) {
    ColumnPair factors = norms(solution(), roots_);
    for (double& value : factors) value = value > 0 ? 1 / value : 0;
    scale_columns<Scalar>(solution(), factors, solution());
    scale_rows<Scalar>(solution().columns(0, 1), weights_, right_side().columns(0, 1));
    std::fill_n(right_side().column(1), problem_.order(), Scalar(0));
    for (std::size_t j = 0; j < problem_.terms().size(); ++j) {
      if (coefficients_.slopes[j] == 0) continue;
      problem_.terms()[j].action->add_scaled(solution().columns(1, 1),
                                             std::span(coefficients_.slopes).subspan(j, 1),
                                             right_side().columns(1, 1));
    }
    copy<Scalar>(right_side(), solution());
    factor.solve(solution(), context);
  }

  // T y = b shows how near T is to a singular matrix; it must be further than all errors together.
  void judge(double growth, Count& count) {
    const ColumnPair sizes = norms(solution(), roots_);
    const ColumnPair images = norms(right_side(), inverse_roots_);
    const bool extended = count.precision == Precision::kExtended;
    const double clearance =
        extended ? kExtendedClearance * std::max(growth, 1.0) : kEntryClearance;
    ColumnPair errors = {clearance * sizes[0], clearance * sizes[1]};
    double slope_form = 0;
    scale_columns<Scalar>(right_side(), ColumnPair{-1, -1}, residual());
    for (std::size_t j = 0; j < problem_.terms().size(); ++j) {
      const double value = coefficients_.values[j];
      problem_.terms()[j].action->apply(solution(), product());
      add_scaled_columns<Scalar>(product(), ColumnPair{value, value}, residual());
      slope_form += coefficients_.slopes[j] * dots(product())[1];
      scale_columns<Scalar>(product(), ColumnPair{coefficients_.errors[j], coefficients_.errors[j]},
                            product());
      const ColumnPair noise = norms(product(), inverse_roots_);
      errors = {errors[0] + noise[0], errors[1] + noise[1]};
    }
    const ColumnPair residuals = extended ? ColumnPair() : norms(residual(), inverse_roots_);
    count.clear = images[0] > errors[0] + kResidualClearance * residuals[0] &&
                  images[1] >= errors[1] + kResidualClearance * residuals[1];
    count.margin = images[0] / sizes[0];
    count.distance = 1 / sizes[1];
    if (slope_form == 0 || !std::isfinite(slope_form)) return;
    count.rounding = kEpsilon * sizes[1] * (sizes[1] / std::abs(slope_form));
  }

 private:
  View<Scalar> solution() { return storage_.columns(0, 2); }
  View<Scalar> right_side() { return storage_.columns(2, 2); }
  View<Scalar> residual() { return storage_.columns(4, 2); }
  View<Scalar> product() { return storage_.columns(6, 2); }

  // Rows are scaled before they are squared, which could overflow.
  ColumnPair norms(View<Scalar> block, const std::vector<double>& row_factors) {
    const View<Scalar> scaled = storage_.columns(8, 2);
    scale_rows<Scalar>(block, row_factors, scaled);
    ColumnPair squares = {};
    squared_norms<Scalar>(scaled, {}, squares);
    return {std::sqrt(squares[0]), std::sqrt(squares[1])};
  }

  ColumnPair dots(View<Scalar> block) {
    ColumnPair result = {};
    column_dots<Scalar>(solution(), block, result);
    return result;
  }

  const Problem<Scalar>& problem_;
  const ShiftValues& coefficients_;
  std::vector<double> weights_;
  std::vector<double> roots_;
  std::vector<double> inverse_roots_;
  Block<Scalar> storage_;
};

}  // namespace

template <class Scalar>
Count count_at(double shift, Precision precision, ShiftedInverse<Scalar>& inverse) {
  Context& context = inverse.context();
  context.poll();
  Count count = {.cut = {.shift = shift}, .precision = precision};
  const ShiftValues coefficients = coefficients_at(inverse.problem(), shift);
  if (!coefficients.usable) return count;
  const Factorization<Scalar>& factor = inverse.factor(shift, precision);
  count.cut.negatives = factor.inertia().negative;
  if (!factor.trustworthy()) return count;

  const Stopwatch stopwatch(inverse.statistics().solve_seconds);
  SingularityProbe<Scalar> iteration(inverse.problem(), coefficients);
  for (int step = 0; step < kInverseSteps; ++step) {
    context.poll();
    iteration.step(factor, context);
  }
  iteration.judge(factor.growth(), count);
  return count;
}

bool lies_in_gap(const Count& count, double spacing) {
  constexpr double kShareOfSpacing = 0.04;
  // Rounding alone turns a vector by about rounding / gap towards its neighbour.
  constexpr double kRoundingUnits = 1e7;
  // Values are only asked to have eight digits, so closer ones form a cluster.
  constexpr double kRelativeGap = 1e-7;
  // The margin speaks for neighbours whose rounding is coarser than the nearest eigenvalue's.
  if (count.margin < kRoundingUnits * kEpsilon) return false;
  const double size = std::min(std::abs(count.cut.shift), count.rounding / kEpsilon);
  return count.clear && count.distance >= kShareOfSpacing * spacing &&
         count.distance >= kRoundingUnits * count.rounding && count.distance >= kRelativeGap * size;
}

template Count count_at(double, Precision, ShiftedInverse<double>&);
template Count count_at(double, Precision, ShiftedInverse<Complex>&);

}  // namespace plmr::counting
