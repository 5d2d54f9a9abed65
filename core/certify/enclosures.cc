#include "core/certify/enclosures.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense/small.h"
#include "core/function/outward.h"
#include "core/function/range.h"

namespace plmr {
namespace {

// Neighbours within this many radii always form a group, and within the second if they cost each
// other digits.
constexpr double kOverlapRadii = 4;
constexpr double kNeighbourRadii = 1e4;

// The least eigenvalue of the Gram matrix of independent vectors.
constexpr double kLeastIndependence = 1e-4;

// On the error radius^2 / gap. Without a mass, the neighbours' slopes may be less than ours.
constexpr double kReserveWithMass = 2;
constexpr double kReserveWithoutMass = 16;

// A run of the ascending pairs, and what their residuals add up to.
struct Run {
  Index first = 0;
  Index end = 0;
  Interval values;
  double radius = 0;
  double least_leaning = 0;
  double slack = 0;  // errors that no gap reduces
  double blur = 0;
  bool independent = true;

  double reach() const { return radius + slack + blur; }
  Interval extent() const { return {values.low - reach(), values.high + reach()}; }
};

Run joined(const Run& a, const Run& b) {
  return {a.first,
          b.end,
          hull(a.values, b.values),
          std::hypot(a.radius, b.radius),
          std::hypot(a.least_leaning, b.least_leaning),
          a.slack + b.slack,
          std::max(a.blur, b.blur)};
}

std::vector<Run> group_neighbours(const std::vector<const Measured*>& pairs, double reserve,
                                  double relative_error) {
  const auto belong_together = [&](const Run& a, const Run& b) {
    const double gap = b.values.low - a.values.high;
    const double radius = std::max(a.radius, b.radius);
    const double allowed =
        relative_error * std::min(std::abs(a.values.high), std::abs(b.values.low));
    return !(gap > kOverlapRadii * (a.reach() + b.reach())) ||
           (gap < kNeighbourRadii * radius && 2 * reserve * radius * (radius / gap) > allowed);
  };
  std::vector<Run> runs;
  for (Index k = 0; k < std::ssize(pairs); ++k) {
    const Measured& pair = *pairs[k];
    Run run = {k,
               k + 1,
               exactly(pair.value),
               pair.radius,
               pair.least_leaning,
               pair.offset + pair.noise,
               pair.blur};
    for (; !runs.empty() && belong_together(runs.back(), run); runs.pop_back()) {
      run = joined(runs.back(), run);
    }
    runs.push_back(run);
  }
  return runs;
}

// Rayleigh-Ritz on the span of a group's vectors, with T taken as linear there. The pencil is
// G diag(values) - C against G, for the Gram matrix G and the couplings C.
template <class Scalar>
void take_ritz_values(const Residuals<Scalar>& residuals, std::span<Enclosed> pairs, Run& run) {
  const Index size = std::ssize(pairs);
  const double centre = pairs[size / 2].value;
  Matrix<Scalar> gram(size, size);
  Matrix<Scalar> projected(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      const Index row = pairs[i].column;
      const Index column = pairs[j].column;
      if (row > column) continue;
      gram(i, j) = residuals.gram(row, column);
      projected(i, j) = gram(i, j) * (pairs[j].value - centre) - residuals.couplings(row, column);
      gram(j, i) = conjugate(gram(i, j));
      projected(j, i) = conjugate(projected(i, j));
    }
    gram(j, j) = std::real(gram(j, j));
    projected(j, j) = std::real(projected(j, j));
  }
  std::vector<double> values(size);
  run.independent = hermitian_eigen(view(gram), values) && values.front() >= kLeastIndependence;
  if (!run.independent) return;
  const double least = values.front();
  for (Index k = 0; k < size; ++k) gram.col(k) /= std::sqrt(values[k]);
  projected = congruence(projected, gram);
  run.independent = hermitian_eigen(view(projected), values);
  if (!run.independent) return;

  for (Index k = 0; k < size; ++k) {
    Enclosed& pair = pairs[k];
    const double move = std::abs(centre + values[k] - pair.value);
    if (move > 0)
      pair.backward_error += move * residuals.pairs[pair.column].backward_error_per_step;
    pair.value = centre + values[k];
  }
  run.values = {pairs.front().value, pairs.back().value};
  run.radius /= std::sqrt(least);
  run.least_leaning /= std::sqrt(least);
  run.slack = (run.slack + 16 * kEpsilon * double(size) * width(run.values)) / least;
}

// How far T strays from linear between the values claimed and those found.
template <class Scalar>
double curvature_error(const Problem<Scalar>& problem, const Residuals<Scalar>& residuals,
                       std::span<const Enclosed> pairs, Interval values) {
  if (problem.is_linear()) return 0;
  for (const Enclosed& pair : pairs) {
    const Measured& measured = residuals.pairs[pair.column];
    values = hull(values, exactly(measured.value - measured.step));
  }
  if (width(values) == 0) return 0;
  double change = 0;
  for (std::size_t j = 0; j < problem.terms().size(); ++j) {
    double form = 0;
    for (const Enclosed& pair : pairs) form = std::max(form, residuals.pairs[pair.column].forms[j]);
    if (form > 0) change += width(enclose(problem.terms()[j].function, values).slope) * form;
  }
  return change * width(values);
}

}  // namespace

template <class Scalar>
Enclosures enclose_values(const Problem<Scalar>& problem, const Residuals<Scalar>& residuals,
                          Interval room, bool has_mass, double relative_error) {
  std::vector<const Measured*> sorted;
  sorted.reserve(residuals.pairs.size());
  for (const Measured& pair : residuals.pairs) sorted.push_back(&pair);
  std::ranges::stable_sort(sorted, {}, &Measured::value);
  Enclosures result;
  for (const Measured* pair : sorted) {
    result.pairs.push_back({.column = pair - residuals.pairs.data(),
                            .value = pair->value,
                            .backward_error = pair->backward_error,
                            .slope = std::abs(pair->slope),
                            .rounding = pair->rounding,
                            .entry_noise = pair->entry_noise,
                            .input_error = pair->input_error});
  }
  const double reserve = has_mass ? kReserveWithMass : kReserveWithoutMass;
  std::vector<Run> runs = group_neighbours(sorted, reserve, relative_error);
  const auto members = [&](const Run& run) {
    return std::span(result.pairs).subspan(run.first, run.end - run.first);
  };
  for (Run& run : runs) {
    if (run.end - run.first > 1 && run.radius < kInfinity)
      take_ritz_values(residuals, members(run), run);
    run.slack += curvature_error(problem, residuals, members(run), run.values);
  }

  // Kato and Temple: across a gap, the error is the radius times the angle that it allows.
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const Run& run = runs[k];
    const double below = k > 0 ? runs[k - 1].extent().high : room.low;
    const double above = k + 1 < runs.size() ? runs[k + 1].extent().low : room.high;
    const double gap = std::min(run.values.low - below, above - run.values.high) - run.slack;
    const double leaning = gap > 2 * run.radius ? run.least_leaning + run.radius / gap : 1;
    const double error = run.radius * std::min(reserve * leaning, 1.0) + run.slack + run.blur;
    for (Enclosed& pair : members(run)) {
      pair.error = error + kEpsilon * std::abs(pair.value);
      pair.blur = run.blur;
    }
    result.groups.push_back({run.first, run.end, run.extent(), run.independent});
  }
  return result;
}

template Enclosures enclose_values(const Problem<double>&, const Residuals<double>&, Interval, bool,
                                   double);
template Enclosures enclose_values(const Problem<Complex>&, const Residuals<Complex>&, Interval,
                                   bool, double);

}  // namespace plmr
