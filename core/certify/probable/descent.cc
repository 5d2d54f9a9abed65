#include "core/certify/probable/descent.h"

#include <algorithm>
#include <cmath>

#include "core/dense/modulus.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
#include "core/function/range.h"

namespace plmr {
namespace {

// The range of a term's coefficient in -F'.
template <class Scalar>
Interval descent_range(const SpectrumEnd<Scalar>& end, Index term, Interval range) {
  constexpr int kPieces = 64;
  const Expression& function = end.problem().terms()[term].function;
  const Interval factor = exactly(-end.sign() * end.direction());
  if (end.is_linear()) return exactly(end.descents(0)[term]);
  if (std::isinf(range.low)) {  // the problem is quadratic
    const Interval at_top = factor * enclose(function, exactly(end.turn(range.high))).slope;
    const std::vector<double> powers =
        polynomial_coefficients(function).value_or(std::vector(3, 1.0));
    if (powers.size() < 3) return at_top;
    return end.sign() * powers[2] > 0 ? Interval{at_top.low, kInfinity}
                                      : Interval{-kInfinity, at_top.high};
  }
  Interval total = {kInfinity, -kInfinity};
  for (int piece = 0; piece < kPieces; ++piece) {
    const Interval part = {std::lerp(range.low, range.high, double(piece) / kPieces),
                           std::lerp(range.low, range.high, double(piece + 1) / kPieces)};
    const Enclosure enclosure = enclose(function, end.turn(part));
    if (enclosure.regularity != Regularity::kSmooth) return kWholeLine;
    total = hull(total, factor * enclosure.slope);
  }
  return total;
}

// Diagonals below and above a term, by Gershgorin's circles.
template <class Scalar>
std::vector<Interval> circles_of(const HermitianMatrix<Scalar>& matrix) {
  std::vector<Interval> circles(matrix.order);
  for (Index column = 0; column < matrix.order; ++column) {
    double centre = 0;
    double radius = 0;
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      if (matrix.rows[at] == column) {
        centre = std::real(matrix.values[at]);
      } else {
        radius += modulus(matrix.values[at]);
      }
    }
    // A Laplacian's rows balance only to rounding, and it is taken as semidefinite.
    if (std::abs(radius - std::abs(centre)) <= 16 * kEpsilon * radius) radius = std::abs(centre);
    circles[column] = {centre - radius, centre + radius};
  }
  return circles;
}

// Builds a matrix that lies below -F' all over the range: (sum of c_j A_j) - diag(slack).
template <class Scalar>
class LowerMatrix {
 public:
  LowerMatrix(const SpectrumEnd<Scalar>& end, Context& context, Statistics& statistics)
      : end_(end), context_(context), statistics_(statistics), floor_(end.order()) {}

  // False if the term has no bound.
  bool add(Index j, Interval range) {
    const Term<Scalar>& term = end_.problem().terms()[j];
    coefficients_.push_back(0);
    if (magnitude(range) == 0) return true;
    const std::vector<Interval> bounds = bounds_of(j, term);
    const bool is_positive = std::ranges::all_of(bounds, [](Interval b) { return b.low >= 0; });
    const bool is_negative = std::ranges::all_of(bounds, [](Interval b) { return b.high <= 0; });
    const double coefficient = is_positive ? range.low : is_negative ? range.high : middle(range);
    if (!std::isfinite(coefficient)) return false;
    coefficients_.back() = coefficient;
    for (Index i = 0; i < end_.order(); ++i) {
      floor_[i] += coefficient * (coefficient > 0 ? bounds[i].low : bounds[i].high);
    }
    if (is_positive || is_negative || width(range) == 0) return true;
    const std::vector<double>& majorant = end_.problem().majorant(j);
    slack_.resize(end_.order());
    for (Index i = 0; i < end_.order(); ++i) slack_[i] += width(range) / 2 * majorant[i];
    return true;
  }

  std::vector<double> least_diagonal(RandomTest<Scalar>& test) {
    constexpr double kUsefulShare = 1e-4;
    constexpr double kLeastShare = 1e-9;
    constexpr double kMostSteps = 20000;
    std::vector<double> diagonal = end_.diagonal(coefficients_);
    for (Index i = 0; i < std::ssize(slack_); ++i) {
      diagonal[i] -= slack_[i];
      floor_[i] -= slack_[i];
    }
    if (!(std::ranges::min(diagonal) > 0)) return {};
    const auto is_useful = [](double low, double entry) { return low >= kUsefulShare * entry; };
    if (std::ranges::equal(floor_, diagonal, is_useful)) return std::move(floor_);

    slack_.resize(end_.order());
    const Jacobi jacobi(diagonal);
    std::vector<double> minus(end_.order());
    for (double share = 1.0 / 16; share >= kLeastShare; share /= 16) {
      for (Index i = 0; i < end_.order(); ++i) minus[i] = slack_[i] + share * diagonal[i];
      const Definite definite = test.run({coefficients_, {}, minus}, &jacobi, kMostSteps).definite;
      if (definite == Definite::kUnfinished) break;
      if (definite != Definite::kYes) continue;
      for (double& entry : diagonal) entry *= share;
      return diagonal;
    }
    return {};
  }

 private:
  class Jacobi final : public Preconditioner<Scalar> {
   public:
    explicit Jacobi(std::vector<double> diagonal) : inverses_(std::move(diagonal)) {
      for (double& entry : inverses_) entry = 1 / entry;
    }
    void apply(View<Scalar> block, Context& /*context*/) const override {
      scale_rows<Scalar>(block, inverses_, block);
    }
    bool is_positive_definite() const override { return true; }

   private:
    std::vector<double> inverses_;
  };

  // Diagonals below and above the term.
  std::vector<Interval> bounds_of(Index j, const Term<Scalar>& term) const {
    const double multiple = term.action->identity_multiple();
    if (multiple != 0) return std::vector(end_.order(), exactly(multiple));
    if (!term.matrix) return std::vector(end_.order(), kWholeLine);
    std::vector<Interval> circles = circles_of(*term.matrix);
    const auto is_dominant = [](Interval circle) { return circle.low >= circle.high / 32; };
    if (std::ranges::all_of(circles, is_dominant)) return circles;
    const double share = end_.problem().definite_share(j, context_, statistics_);
    for (Index i = 0; i < end_.order() && share > 0; ++i)
      circles[i].low = share * middle(circles[i]);
    return circles;
  }

  const SpectrumEnd<Scalar>& end_;
  Context& context_;
  Statistics& statistics_;
  std::vector<double> coefficients_;
  std::vector<double> slack_;  // empty while zero
  std::vector<double> floor_;  // a diagonal below the sum of c_j A_j
};

constexpr int kMostHalvings = 4;

// A narrower range needs less slack.
template <class Scalar>
std::vector<double> least_descent_within(const SpectrumEnd<Scalar>& end, Interval range,
                                         int halvings, RandomTest<Scalar>& test, Context& context,
                                         Statistics& statistics) {
  std::vector<double> least;
  {
    LowerMatrix<Scalar> lower(end, context, statistics);
    Index added = 0;
    while (added < end.term_count() && lower.add(added, descent_range(end, added, range))) ++added;
    if (added == end.term_count()) least = lower.least_diagonal(test);
  }
  if (!least.empty() || halvings == 0 || std::isinf(range.low)) return least;
  least = least_descent_within(end, {range.low, middle(range)}, halvings - 1, test, context,
                               statistics);
  if (least.empty()) return {};
  std::vector<double> upper = least_descent_within(end, {middle(range), range.high}, halvings - 1,
                                                   test, context, statistics);
  for (std::size_t i = 0; i < upper.size(); ++i) upper[i] = std::min(upper[i], least[i]);
  return upper;
}

}  // namespace

template <class Scalar>
std::vector<double> least_descent(const SpectrumEnd<Scalar>& end, Interval range,
                                  RandomTest<Scalar>& test, Context& context,
                                  Statistics& statistics) {
  return least_descent_within(end, range, end.is_linear() ? 0 : kMostHalvings, test, context,
                              statistics);
}

template <class Scalar>
bool is_concave(const SpectrumEnd<Scalar>& end, RandomTest<Scalar>& test, Context& context,
                Statistics& statistics) {
  LowerMatrix<Scalar> lower(end, context, statistics);
  for (Index j = 0; j < end.term_count(); ++j) {
    const auto powers = polynomial_coefficients(end.problem().terms()[j].function);
    if (!powers || powers->size() > 3) return false;
    if (!lower.add(j, exactly(powers->size() == 3 ? -end.sign() * powers->back() : 0)))
      return false;
  }
  return !lower.least_diagonal(test).empty();
}

template bool is_concave(const SpectrumEnd<double>&, RandomTest<double>&, Context&, Statistics&);
template bool is_concave(const SpectrumEnd<Complex>&, RandomTest<Complex>&, Context&, Statistics&);

template std::vector<double> least_descent(const SpectrumEnd<double>&, Interval,
                                           RandomTest<double>&, Context&, Statistics&);
template std::vector<double> least_descent(const SpectrumEnd<Complex>&, Interval,
                                           RandomTest<Complex>&, Context&, Statistics&);

}  // namespace plmr
