#include "core/function/local_polynomial.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/function/outward.h"

namespace plmr {
namespace {

// The coefficients past the highest degree show that the series has converged.
constexpr std::size_t kSamples = 32;
constexpr std::size_t kHighestLocalDegree = 22;

constexpr double kSampleRoundings = 16;

// Of the interpolant in Chebyshev's polynomials, without those that are rounding.
std::optional<std::vector<double>> chebyshev_series(const Expression& function, Interval interval) {
  const auto angle = [](std::size_t i) { return std::numbers::pi * (double(i) + 0.5) / kSamples; };
  std::array<double, kSamples> samples = {};
  double size = 0;
  for (std::size_t i = 0; i < kSamples; ++i) {
    const double point = middle(interval) + width(interval) / 2 * std::cos(angle(i));
    const auto [value, slope] = function.evaluate(point);
    if (!std::isfinite(value) || !std::isfinite(slope)) return {};
    samples[i] = value;
    size = std::max(size, std::abs(value) + std::abs(point * slope));
  }
  std::vector<double> series(kSamples);
  for (std::size_t k = 0; k < kSamples; ++k) {
    for (std::size_t i = 0; i < kSamples; ++i) {
      series[k] += (samples[i] - (k > 0 ? series[0] : 0)) * std::cos(double(k) * angle(i));
    }
    series[k] *= (k > 0 ? 2.0 : 1.0) / kSamples;
  }
  while (series.size() > 1 && std::abs(series.back()) <= kSampleRoundings * kEpsilon * size) {
    series.pop_back();
  }
  if (series.size() > kHighestLocalDegree + 1) return {};
  return series;
}

}  // namespace

// Clenshaw's recurrence, on polynomials in z instead of numbers.
std::optional<std::vector<double>> local_polynomial(const Expression& function, Interval interval,
                                                    double centre, double unit) {
  const std::optional<std::vector<double>> series = chebyshev_series(function, interval);
  if (!series) return {};
  const double offset = 2 * (centre - middle(interval)) / width(interval);
  const double scale = 2 * unit / width(interval);
  std::vector<double> newer(series->size());
  std::vector<double> older(series->size());
  for (std::size_t k = series->size(); k-- > 0;) {
    for (std::size_t power = 0; power < older.size(); ++power) {
      const double times_argument =
          offset * newer[power] + (power > 0 ? scale * newer[power - 1] : 0);
      older[power] = (k > 0 ? 2 : 1) * times_argument - older[power];
    }
    older[0] += (*series)[k];
    newer.swap(older);
  }
  return newer;
}

}  // namespace plmr
