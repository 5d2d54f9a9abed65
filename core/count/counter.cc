#include "core/count/counter.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace plmr::counting {

const Probe& Counter::at(double shift) {
  const auto found = known_.find(shift);
  if (found != known_.end()) return found->second;
  return known_.emplace(shift, terms_.probe(shift, statistics_)).first->second;
}

void Counter::prepare(std::span<const double> shifts) {
  std::vector<double> fresh;
  for (const double shift : shifts) {
    if (!known_.contains(shift) && std::ranges::count(fresh, shift) == 0) fresh.push_back(shift);
  }
  if (threads_ < 2 || fresh.size() < 2) return;
  std::vector<Probe> probes(fresh.size());
  std::vector<Statistics> work(fresh.size());
  context_.run_parallel(std::ssize(fresh), threads_,
                        [&](Index i) { probes[i] = terms_.probe(fresh[i], work[i]); });
  for (std::size_t i = 0; i < fresh.size(); ++i) {
    known_.emplace(fresh[i], probes[i]);
    statistics_ += work[i];
  }
}

std::optional<Probe> Counter::nearest_clear(double origin, double first_offset, double last_offset,
                                            double least_margin) {
  constexpr double kPrecision = 4;  // the offset is within this factor of one that failed
  const double direction = std::copysign(1.0, last_offset);
  const auto serves = [&](double step) {
    const Probe& probe = at(origin + direction * step);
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

}  // namespace plmr::counting
