#include "core/certify/probable/end_verification.h"

#include <algorithm>
#include <cmath>

#include "core/dense/small.h"
#include "core/dense/small_matrix.h"
#include "core/messages.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

template <class Scalar>
class Matcher {
 public:
  Matcher(const SpectrumEnd<Scalar>& end, const CertifiedEnd<Scalar>& certified,
          View<const Scalar> given)
      : end_(end), certified_(certified), given_(given), work_(end.order(), 1) {}

  // The vector's Rayleigh functional. Its `error` is how far that would move without the vector's
  // parts along earlier eigenvectors, which could hide parts along later ones.
  Enclosed measure(Index column) {
    const View<const Scalar> vector = given_.columns(column, 1);
    const Problem<Scalar>& problem = end_.problem();
    const Index terms = end_.term_count();
    std::vector<double> forms(terms);
    const std::vector<double> zeros(terms);
    apply_compensated<Scalar>(problem, {zeros.data(), terms, 1, terms}, vector, {}, work_.view(),
                              {forms.data(), terms, 1, terms});
    const double guess =
        certified_.pairs.empty() ? end_.domain().high : certified_.pairs.front().value;
    const auto root =
        problem.rayleigh_functional(forms, end_.turn(guess), end_.turn(end_.domain()));
    Enclosed pair{.column = column, .value = root ? end_.turn(*root) : kInfinity};
    pair.given_column = column;
    if (!root) return pair;
    pair.slope = std::abs(dot(end_.descents(pair.value), forms));
    end_.apply(vector, {&pair.value, 1}, work_.view());
    double squares[2] = {};
    squared_norms<Scalar>(work_.view(), {}, {&squares[0], 1});
    squared_norms<Scalar>(vector, {}, {&squares[1], 1});
    pair.backward_error =
        squares[0] == 0 ? 0 : std::sqrt(squares[0] / squares[1]) / end_.magnitude(pair.value);
    Matrix<Scalar> parts(certified_.vectors.cols, 1);
    adjoint_multiply<Scalar>(certified_.vectors, work_.view(), view(parts));
    pair.error = 0;
    for (const Enclosed& known : certified_.pairs) {
      const double distance = pair.value - known.value;
      if (distance <= 2 * known.allowed_error) continue;
      pair.error += std::norm(parts(known.column)) / (known.slope * pair.slope * distance);
    }
    return pair;
  }

  // Whether a vector adds to those of the same eigenvalue that were taken before it.
  bool is_new(const Enclosed& pair, std::span<const Enclosed> taken, double alike) {
    constexpr double kLeastSquaredSine = 1e-4;
    std::vector<Index> columns;
    for (const Enclosed& other : taken) {
      if (pair.value - other.value <= alike) columns.push_back(other.column);
    }
    if (columns.empty()) return true;
    columns.push_back(pair.column);
    const Index count = std::ssize(columns);
    Matrix<Scalar> gram(count, count);
    for (Index j = 0; j < count; ++j) {
      apply_combination<Scalar>(end_.problem(), end_.descents(pair.value),
                                given_.columns(columns[j], 1), work_.view());
      for (Index i = 0; i < count; ++i) {
        adjoint_multiply<Scalar>(given_.columns(columns[i], 1), work_.view(),
                                 view(gram).block(i, j, 1, 1));
      }
    }
    return inverse_cholesky<Scalar>(view(gram), kLeastSquaredSine);
  }

 private:
  const SpectrumEnd<Scalar>& end_;
  const CertifiedEnd<Scalar>& certified_;
  View<const Scalar> given_;
  Block<Scalar> work_;
};

}  // namespace

template <class Scalar>
void match_vectors(const SpectrumEnd<Scalar>& end, const CertifiedEnd<Scalar>& certified,
                   ConstView<Scalar> given, const Demands& demands, Observer& observer,
                   Report& report) {
  Matcher<Scalar> matcher(end, certified, given);
  std::vector<Enclosed> left;
  for (Index column = 0; column < given.cols; ++column) {
    observer.poll();
    left.push_back(matcher.measure(column));
  }
  std::ranges::stable_sort(left, {}, &Enclosed::value);
  std::vector<Enclosed> taken;
  for (Index i = certified.first; i < certified.end; ++i) {
    const Enclosed& known = certified.pairs[i];
    const double allowed = std::max(known.allowed_error, known.error);
    const auto match = std::ranges::find_if(left, [&](const Enclosed& pair) {
      return std::abs(pair.value - known.value) + pair.error <= allowed &&
             matcher.is_new(pair, taken, 4 * allowed);
    });
    if (match == left.end()) {
      report.shortfalls.push_back(
          {end.turn(Interval{known.value - known.error, known.value + known.error}), 1, 0});
      continue;
    }
    Enclosed pair = *match;
    left.erase(match);
    pair.error = known.error + std::abs(pair.value - known.value);
    pair.zero = known.zero;
    pair.input_error = known.input_error;
    pair.allowed_error = known.allowed_error;
    taken.push_back(pair);
    const Index index = end.direction() > 0 ? i - certified.first : certified.end - 1 - i;
    pair.value = end.turn(pair.value);
    report.deliver<Scalar>(pair, given.columns(pair.column, 1), index, true, demands, observer);
  }
  if (left.empty()) return;
  const Enclosed& first = left.front();
  const double value = std::isfinite(first.value) ? end.turn(first.value) : 0;
  report.reasons.push_back(
      "vector " + std::to_string(first.column + 1) +
      (std::isfinite(first.value) ? ", with the value " + number_text(value) + "," : "") +
      (left.size() == 1 ? " is" : " and " + std::to_string(left.size() - 1) + " more are") +
      " outside the selection, repeated, or not accurate enough");
  if (report.shortfalls.empty()) report.surplus = {{value, value}, 0, std::ssize(left)};
}

template void match_vectors(const SpectrumEnd<double>&, const CertifiedEnd<double>&,
                            ConstView<double>, const Demands&, Observer&, Report&);
template void match_vectors(const SpectrumEnd<Complex>&, const CertifiedEnd<Complex>&,
                            ConstView<Complex>, const Demands&, Observer&, Report&);

}  // namespace plmr
