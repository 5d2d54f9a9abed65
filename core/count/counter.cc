#include "core/count/counter.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <utility>

#include "core/function/outward.h"
#include "core/function/polynomial.h"

namespace plmr::counting {

namespace {

// The one term of a linear or quadratic problem that has the highest power.
std::optional<std::size_t> leading_term(const Combinations& terms) {
  std::vector<std::size_t> lengths;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    const auto coefficients = polynomial_coefficients(terms.function(j));
    if (!coefficients || coefficients->size() > 3) return {};
    lengths.push_back(coefficients->size());
  }
  const auto longest = std::ranges::max_element(lengths);
  if (*longest < 2 || std::ranges::count(lengths, *longest) > 1) return {};
  return longest - lengths.begin();
}

}  // namespace

Counter::Counter(Combinations& terms, int at_once, Context& context, const Statistics& statistics)
    : terms_(terms),
      at_once_(at_once),
      context_(context),
      statistics_(statistics),
      leading_(leading_term(terms)) {}

SingularProblem::SingularProblem()
    : InputError(
          "T(lambda) is singular, to rounding, at every lambda tried, so every number is an "
          "eigenvalue. No null vector that all the matrices share explains it: check the "
          "constraints and the multipliers") {}

// Far beyond the spectrum a definite leading matrix outweighs all the others, row by row.
std::optional<Count> Counter::count_by_dominance(double shift) const {
  constexpr double kDominance = 4;
  if (!leading_ || shift == 0 || !is_smooth(exactly(shift))) return {};
  Combination rest = values(shift);
  Combination alone(rest.size());
  alone[*leading_] = std::exchange(rest[*leading_], 0);
  const std::vector<double> masses = terms_.diagonal(alone);
  const std::vector<double> others = terms_.absolute_sum(rest);
  double ratio = 0;
  for (std::size_t i = 0; i < masses.size(); ++i) {
    if (!std::isnormal(masses[i])) return {};
    ratio = std::max(ratio, others[i] / std::abs(masses[i]));
  }
  const double share = kDominance * ratio < 1 ? terms_.definite_share(alone) : 0;
  if (!(kDominance * ratio < std::abs(share))) return {};
  // A Newton step toward where the leading function has fallen to the others' level.
  const double slope = terms_.function(*leading_).evaluate(shift).slope;
  const double distance = (1 - ratio / std::abs(share)) * std::abs(alone[*leading_] / slope);
  return Count{{shift, share > 0 ? 0 : terms_.order()},
               Precision::kDouble,
               true,
               std::abs(share) / 2,
               distance,
               kEpsilon * std::abs(shift)};
}

const Count& Counter::at(double shift) {
  auto found = known_.counts.find(shift);
  if (found == known_.counts.end()) {
    const std::optional<Count> plain = count_by_dominance(shift);
    found = known_.counts.emplace(shift, plain ? *plain : terms_.count(shift, Precision::kDouble))
                .first;
  }
  Count& count = found->second;
  // More digits would divide the zeros by their noise.
  const bool among_zeros = known_.zeros && known_.zeros->holds(exactly(shift));
  if (!count.clear && known_.sharp && count.precision == Precision::kDouble && !among_zeros) {
    count = terms_.count(shift, Precision::kExtended);
  }
  return count;
}

void Counter::prepare(std::span<const double> shifts) {
  std::vector<double> fresh;
  for (const double shift : shifts) {
    if (!known_.counts.contains(shift) && std::ranges::count(fresh, shift) == 0) {
      fresh.push_back(shift);
    }
  }
  const int at_once = std::min(at_once_, int(fresh.size()));
  if (at_once < 2) return;
  try {
    for (const Count& count : terms_.count_side_by_side(fresh, at_once)) {
      known_.counts.emplace(count.cut.shift, count);
    }
  } catch (const MemoryError&) {
    at_once_ = 1;  // one at a time, each may have all the memory
  }
}

bool Counter::sharpen() {
  if (known_.sharp) return false;
  if (generic_nullity(terms_) > 0) throw SingularProblem();
  known_.sharp = true;
  return true;
}

std::optional<Index> Counter::negatives_at(double shift, Interval stretch) {
  const auto is_clear = [](const auto& entry) { return entry.second.clear; };
  const auto& counts = known_.counts;
  const auto above = std::find_if(counts.lower_bound(shift), counts.end(), is_clear);
  const auto below =
      std::find_if(std::make_reverse_iterator(counts.upper_bound(shift)), counts.rend(), is_clear);
  if (above != counts.end() && below != counts.rend() && contains(stretch, above->first) &&
      contains(stretch, below->first) &&
      above->second.cut.negatives == below->second.cut.negatives) {
    return above->second.cut.negatives;
  }
  if (!at(shift).clear) sharpen();
  return at(shift).clear ? std::optional(at(shift).cut.negatives) : std::nullopt;
}

// The factorization is exact for T + E with |E| under a multiple of the rows' sizes, and T' is at
// least a share of its diagonal. The largest ratio of the two bounds every eigenvalue's move.
std::optional<Index> Counter::negatives_within(double shift, double leeway) {
  const double error = (64 + double(terms_.longest_row()) / 2) * kEpsilon;
  const double share = terms_.is_linear() ? std::abs(terms_.definite_share(slopes(shift))) : 0;
  if (share == 0) return {};
  Combination sizes = values(shift);
  const std::vector<Enclosure> bounds = enclosures(exactly(shift));
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    sizes[j] = std::abs(sizes[j]) + width(bounds[j].value) / error;
  }
  const std::vector<double> rows = terms_.absolute_sum(sizes);
  const std::vector<double> masses = terms_.diagonal(slopes(shift));
  double blur = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    blur = std::max(blur, error * rows[i] / (share * std::abs(masses[i])));
  }
  if (!(blur <= leeway)) return {};
  const Factored factored = terms_.factor(values(shift), {}, false);
  if (!factored.trustworthy || !(blur * factored.growth <= leeway)) return {};
  return factored.inertia.negative;
}

std::optional<Count> Counter::nearest_clear(double origin, double first_offset, double last_offset,
                                            double least_margin) {
  constexpr double kPrecision = 4;  // the offset is within this factor of one that failed
  const double direction = std::copysign(1.0, last_offset);
  const auto serves = [&](double step) {
    const Count& probe = at(origin + direction * step);
    return probe.clear && probe.margin >= least_margin;
  };
  // Callers' limits are often round numbers, where eigenvalues like to sit.
  const double limit = 0.9372 * std::abs(last_offset);
  double step = std::min(std::abs(first_offset), limit);
  if (!(step > 0)) return {};
  double failed = step;
  for (double growth = std::sqrt(kPrecision); !serves(step); growth *= growth) {
    if (step >= limit) return {};
    failed = step;
    step = std::min(step * std::max(growth, kPrecision), limit);
  }
  while (step > kPrecision * failed) {
    const double between = std::sqrt(step) * std::sqrt(failed);
    (serves(between) ? step : failed) = between;
  }
  return at(origin + direction * step);
}

double Counter::rounding_step(double shift, double span) const {
  constexpr double kUnits = 64 * kEpsilon;  // just over what a probe asks for
  double scale = scales_at(shift).smallest;
  if (scale == 0 || (span > 0 && span < scale * kEpsilon)) scale = span;
  if (known_.sharp && shift != 0) scale *= kUnits;
  const double size = std::max(scale, std::abs(shift));
  // Only a T that vanishes at zero, asked about zero alone, has no scale at all.
  return kUnits * (size > 0 ? size : kEpsilon);
}

RowScales Counter::scales_at(double shift) const {
  return is_smooth({shift, shift}) ? balance(values(shift), slopes(shift)) : RowScales();
}

RowScales Counter::balance(const Combination& numerator, const Combination& denominator) const {
  const std::vector<double> above = terms_.row_sizes(numerator);
  const std::vector<double> below = terms_.row_sizes(denominator);
  std::vector<double> ratios;
  for (std::size_t i = 0; i < above.size(); ++i) {
    if (std::isnormal(above[i] / below[i])) ratios.push_back(above[i] / below[i]);
  }
  if (ratios.empty()) return {};
  const auto [smallest, largest] = std::ranges::minmax(ratios);
  const auto median = ratios.begin() + (std::ssize(ratios) - 1) / 2;
  std::ranges::nth_element(ratios, median);
  return {smallest, *median, largest};
}

Combination Counter::values(double shift) const {
  Combination result(terms_.size());
  for (std::size_t j = 0; j < result.size(); ++j) {
    result[j] = terms_.function(j).evaluate(shift).value;
  }
  return result;
}

Combination Counter::slopes(double shift) const {
  Combination result(terms_.size());
  for (std::size_t j = 0; j < result.size(); ++j) {
    result[j] = terms_.function(j).evaluate(shift).slope;
  }
  return result;
}

std::vector<Enclosure> Counter::enclosures(Interval interval) const {
  std::vector<Enclosure> result(terms_.size());
  for (std::size_t j = 0; j < result.size(); ++j) result[j] = enclose(terms_.function(j), interval);
  return result;
}

bool Counter::is_smooth(Interval interval) const {
  return std::ranges::all_of(enclosures(interval), [](const Enclosure& bounds) {
    return bounds.regularity == Regularity::kSmooth;
  });
}

Combination generic_combination(const Combinations& terms) {
  Combination combination(terms.size());
  for (std::size_t j = 0; j < terms.size(); ++j) {
    Combination alone(terms.size());
    alone[j] = 1;
    std::vector<double> rows = terms.absolute_sum(alone);
    std::erase(rows, 0.0);
    if (rows.empty()) continue;
    const auto median = rows.begin() + std::ssize(rows) / 2;
    std::ranges::nth_element(rows, median);
    combination[j] = (1 + std::sin(1 + 2.399963 * double(j)) / 2) / *median;
  }
  return combination;
}

Index generic_nullity(Combinations& terms) {
  const Combination combination = generic_combination(terms);
  const auto negatives = [&](double level) {
    Padding padding = {.majorants = combination};
    for (double& size : padding.majorants) size *= level;
    return terms.factor(combination, padding, false).inertia.negative;
  };
  return negatives(-kNullLevel) - negatives(kNullLevel);
}

}  // namespace plmr::counting
