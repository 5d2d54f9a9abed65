#include "core/subspace/metric.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace plmr {
namespace {

// A metric whose diagonal is within this factor of the rows' weights costs at most three digits of
// the projected matrices, which leaves the default tolerance well within reach.
constexpr double kLargestMismatch = 1e3;

// Changing the metric costs the unconverged vectors, so one in use is given more rope.
constexpr double kBearableMismatch = 1e4;

// Off-diagonal row sums up to this share of the diagonal bound the condition number by ten.
constexpr double kDominance = 0.8;

// The metric is checked when the terms' proportions have changed by this factor.
constexpr double kMetricDrift = 30;

// The metric resolves an eigenvalue down to this share of the entries that cancel in it.
constexpr double kLargestCancellation = 1e-4;

double mismatch(const std::vector<double>& weights, const std::vector<double>& diagonal) {
  double least = kInfinity;
  double most = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double ratio = diagonal.empty() ? weights[i] : weights[i] / diagonal[i];
    least = std::min(least, ratio);
    most = std::max(most, ratio);
  }
  return most / least;
}

// The term as a metric, if it is definite and well conditioned by diagonal dominance.
template <class Scalar>
std::optional<Metric> dominant_term(const HermitianMatrix<Scalar>& matrix, Index term) {
  Metric metric{.kind = Metric::Kind::kTerm, .term = term, .diagonal = {}};
  for (Index column = 0; column < matrix.order; ++column) {
    double diagonal = 0;
    double others = 0;
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      if (matrix.rows[at] == column) {
        diagonal = std::real(matrix.values[at]);
      } else {
        others += std::abs(matrix.values[at]);
      }
    }
    if (column == 0) metric.sign = diagonal < 0 ? -1 : 1;
    if (!(others < kDominance * metric.sign * diagonal)) return std::nullopt;
    metric.diagonal.push_back(metric.sign * diagonal);
  }
  return metric;
}

// The metric for terms of these sizes; none if `present` is given and still serves.
template <class Scalar>
std::optional<Metric> choose_metric(const Problem<Scalar>& problem,
                                    const std::vector<double>& sizes, const Metric* present) {
  std::vector<double> weights = problem.row_weights(sizes);
  if (present && mismatch(weights, present->diagonal) <= kBearableMismatch) return std::nullopt;
  const auto& terms = problem.terms();
  const bool evenly_scaled = mismatch(weights, {}) <= kLargestMismatch;
  const auto is_identity = [](const auto& term) { return term.action->identity_multiple() != 0; };
  if (evenly_scaled && std::ranges::any_of(terms, is_identity)) return Metric{};

  // The last terms come first: they are the mass matrices, which make a linear problem standard.
  for (Index j = std::ssize(terms) - 1; j >= 0; --j) {
    if (!terms[j].matrix) continue;
    std::optional<Metric> metric = dominant_term(*terms[j].matrix, j);
    if (metric && mismatch(weights, metric->diagonal) <= kLargestMismatch) return metric;
  }
  if (evenly_scaled) return Metric{};
  return Metric{.kind = Metric::Kind::kDiagonal, .diagonal = std::move(weights)};
}

}  // namespace

std::vector<double> term_sizes(const Coefficients& coefficients, double point) {
  std::vector<double> sizes;
  for (std::size_t j = 0; j < coefficients.values.size(); ++j) {
    sizes.push_back(std::abs(coefficients.values[j]) + std::abs(point * coefficients.slopes[j]));
  }
  return sizes;
}

Interval size_change(const std::vector<double>& before, const std::vector<double>& after) {
  if (before.empty()) return {0, kInfinity};
  Interval change{kInfinity, 0};
  for (std::size_t j = 0; j < before.size(); ++j) {
    if (before[j] == 0 && after[j] == 0) continue;
    change = {std::min(change.low, after[j] / before[j]),
              std::max(change.high, after[j] / before[j])};
  }
  return change.low <= change.high ? change : Interval{1, 1};
}

template <class Scalar>
std::optional<Metric> MetricChooser<Scalar>::renewal(double shift, const Metric& present) {
  std::vector<double> sizes =
      term_sizes(problem_.at(shift), std::max(std::abs(shift), least_scale_));
  const Interval change = size_change(sizes_, sizes);
  if (change.high < kMetricDrift * change.low) return std::nullopt;
  const Metric* const in_use = sizes_.empty() ? nullptr : &present;
  sizes_ = std::move(sizes);
  return choose_metric(problem_.base(), sizes_, in_use);
}

// A metric for a shift near zero favours rows that are zero, such as a graph's isolated nodes. It
// would drown an eigenvalue that is near zero by cancellation, such as a rigid-body mode's.
template <class Scalar>
void MetricChooser<Scalar>::allow_for(double value, double rounding) {
  const double scale = kLargestCancellation * rounding / kEpsilon;
  if (std::abs(value) < scale) least_scale_ = std::max(least_scale_, scale);
}

template class MetricChooser<double>;
template class MetricChooser<Complex>;

}  // namespace plmr
