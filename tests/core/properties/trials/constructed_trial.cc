#include "tests/core/properties/trials/constructed_trial.h"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "core/dense/small_matrix.h"

namespace plmr::trials {
namespace {

using Kind = Selection::Kind;

constexpr double kMostWanted = 150;

// The closed forms' own rounding, and the split of a multiple eigenvalue that it causes.
constexpr double kFormulaError = 16 * kEpsilon;

// The contract leaves open whether an eigenvalue this near an end is inside.
constexpr double kNearAnEnd = 2e-8;

}  // namespace

ConstructedTrial::ConstructedTrial(std::uint64_t seed, Index largest_order) {
  Random random(seed);
  model_ = constructed_model(random, largest_order);
  do {
    choose_selection(random);
  } while (expected_.empty());
  threads_ = random.chance(0.25) ? 2 : 1;
}

// On the eigenvalue at that place, or in the gap below it.
double ConstructedTrial::point_below(Random& random, Index place) const {
  const std::vector<double>& all = model_.spectrum;
  const double value = all[place];
  const auto copy = std::ranges::lower_bound(all, value * (1 - kFormulaError));
  if (random.chance(0.3) || copy == all.begin()) return value;
  return std::lerp(*(copy - 1), value, random.uniform(0.05, 0.95));
}

// Leaves `expected_` empty for a selection that has no one answer.
void ConstructedTrial::choose_selection(Random& random) {
  const std::vector<double>& all = model_.spectrum;
  const Index total = std::ssize(all);
  const auto count = Index(random.logarithmic(1, std::min(double(total), kMostWanted)));
  // Mostly at the low end, where the rounding is.
  const Index first = random.chance(0.7)
                          ? Index(random.logarithmic(1, double(total - count + 1))) - 1
                          : random.below(total - count + 1);
  const double point = point_below(random, first);
  selection_ = {static_cast<Kind>(random.below(6)), {}, point, count};
  const auto place_of = [&](double value) {
    return std::ranges::lower_bound(all, value) - all.begin();
  };
  const auto above = [&](double value) {
    return std::ranges::upper_bound(all, value * (1 + kFormulaError)) - all.begin();
  };
  const auto below = [&](double value) { return place_of(value * (1 - kFormulaError)); };
  const auto is_plain = [&](double end, double size) {
    return place_of(end - kNearAnEnd * size) == below(end) &&
           above(end + kNearAnEnd * size) == above(end);
  };
  expected_.clear();
  Index begin = 0;
  Index length = count;
  if (selection_.kind == Kind::kInterval) {
    const bool up_to = random.chance(0.2);
    const double high = point_below(random, std::min((up_to ? 0 : first) + count, total - 1));
    if (high < point && !up_to) return;
    selection_.interval = {up_to ? -kInfinity : point, high};
    begin = up_to ? 0 : below(point);
    length = above(high) - begin;
    if (double(length) > 2 * kMostWanted || !is_plain(high, high) ||
        (!up_to && !is_plain(point, high)))
      return;
  } else if (selection_.kind == Kind::kHighest) {
    begin = total - count;
  } else if (selection_.kind == Kind::kNear) {
    while (begin + count < total && all[begin] + all[begin + count] < 2 * point) ++begin;
    for (const Index edge : {begin - 1, begin}) {
      if (edge < 0 || edge + count >= total) continue;
      const double size = kNearAnEnd * all[edge + count];
      const bool tie = std::abs(all[edge] + all[edge + count] - 2 * point) <= size;
      if (tie && all[edge + count] - all[edge] > kFormulaError * point) return;
    }
  } else if (selection_.kind != Kind::kLowest) {
    begin = selection_.kind == Kind::kAbove ? above(point) : below(point) - count;
    if (begin < 0 || begin + count > total || !is_plain(point, point)) return;
  }
  expected_.assign(all.begin() + begin, all.begin() + begin + length);
}

std::string ConstructedTrial::description() const {
  constexpr std::array kNames = {"", "lowest", "highest", "near", "above", "below"};
  std::ostringstream text;
  text.precision(17);
  text << model_.description << ", threads " << threads_ << ": ";
  if (selection_.kind == Kind::kInterval) {
    text << expected_.size() << " in " << selection_.interval.low << " "
         << selection_.interval.high;
  } else {
    text << selection_.count << " " << kNames.at(int(selection_.kind));
    if (selection_.kind >= Kind::kNear) text << " " << selection_.target;
  }
  return text.str();
}

Answer ConstructedTrial::solve() const {
  return answer_to({Expression("1"), Expression(model_.function)}, {model_.stiffness, model_.mass},
                   model_.complex, model_.domain, selection_, {.threads = threads_});
}

std::string ConstructedTrial::orthogonality_fault(const Answer& answer) const {
  const Triplets& mass = model_.mass;
  const Index count = std::ssize(answer.vectors);
  Matrix<Complex> vectors(mass.order, count);
  Matrix<Complex> images = Matrix<Complex>::Zero(mass.order, count);
  for (Index k = 0; k < count; ++k) {
    if (std::ssize(answer.vectors[k]) != mass.order) return "a vector lacks its full length";
    std::ranges::copy(answer.vectors[k], vectors.col(k).begin());
    for (std::size_t at = 0; at < mass.real.size(); ++at) {
      images(mass.rows[at], k) += Complex(mass.real[at], model_.complex ? mass.imaginary[at] : 0) *
                                  vectors(mass.columns[at], k);
    }
  }
  const Matrix<Complex> gram = adjoint_product(vectors, images);
  const double worst = (gram - Matrix<Complex>::Identity(count, count)).cwiseAbs().maxCoeff();
  return worst <= 1e-6 ? "" : "the vectors are orthonormal only to " + literal(worst);
}

Verdict ConstructedTrial::judge(const Answer& answer) const {
  const Certificate& certificate = answer.summary.certificate;
  if (!answer.refusal.empty()) return {Outcome::kDeclined, "refused: " + answer.refusal};
  if (!certificate.complete) return {Outcome::kDeclined, certificate.reasons.at(0)};
  if (answer.pairs.size() != expected_.size()) {
    return {Outcome::kWrong, std::to_string(answer.pairs.size()) + " values, not " +
                                 std::to_string(expected_.size())};
  }
  const auto next = std::ranges::upper_bound(model_.spectrum, 0.0);
  for (std::size_t k = 0; k < expected_.size(); ++k) {
    const Eigenpair& pair = answer.pairs[k];
    const double error = std::abs(pair.value - expected_[k]) - kFormulaError * expected_[k];
    const bool has_digits = error <= 1e-8 * (expected_[k] == 0 ? *next : expected_[k]);
    if (pair.index == Index(k) && error <= pair.error_estimate &&
        (has_digits || certificate.digits > 0))
      continue;
    return {Outcome::kWrong, "value " + std::to_string(k) + " is " + literal(pair.value) + " +- " +
                                 literal(pair.error_estimate) + ", not " + literal(expected_[k])};
  }
  const std::string fault = model_.is_linear() ? orthogonality_fault(answer) : "";
  if (!fault.empty()) return {Outcome::kWrong, fault};
  if (certificate.digits > 0) return {Outcome::kDeclined, "certified with fewer digits"};
  return {};
}

}  // namespace plmr::trials
