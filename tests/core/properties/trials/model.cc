#include "tests/core/properties/trials/model.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <utility>

#include "core/messages.h"

namespace plmr::trials {
namespace {

using Values = std::vector<double>;

constexpr double kFar = 1e9;       // beyond every finite eigenvalue of a model
constexpr double kByPole = 1e-10;  // nearer to a pole than any eigenvalue is likely to be

class ModelBuilder {
 public:
  ModelBuilder(std::uint64_t seed, Index largest_order) : random_(seed) {
    order_ = static_cast<Index>(random_.logarithmic(1, static_cast<double>(largest_order) + 1));
    model_.complex = random_.chance(0.3);
    if (order_ >= 4 && random_.chance(0.15)) copies_ = 2 + random_.below(order_ / 2 - 1);
    order_ /= copies_;
    const std::array<Index, 3> bandwidths = {1 + random_.below(6), order_, order_};
    const Index shape = random_.below(3);
    bandwidth_ = bandwidths[shape];
    density_ = shape == 1 ? random_.uniform(2, 6) / static_cast<double>(order_) : 1;
  }

  Model build(bool linear) {
    constexpr std::array kLinear = {&ModelBuilder::standard, &ModelBuilder::generalized,
                                    &ModelBuilder::clustered, &ModelBuilder::massless,
                                    &ModelBuilder::buckling};
    constexpr std::array kNonlinear = {&ModelBuilder::hyperbolic, &ModelBuilder::delay,
                                       &ModelBuilder::rational,   &ModelBuilder::wavy,
                                       &ModelBuilder::turning,    &ModelBuilder::branch_point};
    if (random_.chance(0.05)) {
      mixed(linear);
    } else {
      (this->*(linear ? kLinear[random_.below(kLinear.size())]
                      : kNonlinear[random_.below(kNonlinear.size())]))();
    }
    if (model_.spectrum) std::ranges::sort(*model_.spectrum);
    replicate();
    return std::move(model_);
  }

 private:
  Complex entry() { return {random_.uniform(-1, 1), model_.complex ? random_.uniform(-1, 1) : 0}; }

  // Its eigenvalues lie within `radius` of `centre`.
  Dense hermitian(double centre, double radius) {
    Dense matrix(order_);
    const bool hollow = centre == 0 && order_ > 3 && density_ == 1 && random_.chance(0.1);
    for (Index j = 0; j < order_; ++j) {
      matrix(j, j) = hollow ? 0 : random_.uniform(-1, 1);
      for (Index i = j + 1; i < std::min(order_, j + bandwidth_ + 1); ++i) {
        if (!random_.chance(density_)) continue;
        matrix(i, j) = entry();
        matrix(j, i) = std::conj(matrix(i, j));
      }
    }
    // The largest row sum bounds the norm, and for a full matrix so does the semicircle law.
    double bound = 0;
    for (Index j = 0; j < order_; ++j) {
      double sum = 0;
      for (Index i = 0; i < order_; ++i) sum += std::abs(matrix(i, j));
      bound = std::max(bound, sum);
    }
    if (order_ > 30) bound = std::min(bound, 2.5 * std::sqrt(static_cast<double>(order_)));
    for (Complex& value : matrix.entries) value *= radius / bound;
    for (Index j = 0; j < order_; ++j) matrix(j, j) += centre;
    return matrix;
  }

  Dense positive() { return hermitian(1, 0.9); }

  // A sum of a few outer products of short vectors.
  Dense low_rank(double size) {
    Dense matrix(order_);
    for (Index rank = 1 + random_.below(std::min<Index>(order_, 4)); rank > 0; --rank) {
      std::vector<Complex> vector(order_);
      for (Index k = random_.below(5); k >= 0; --k) vector[random_.below(order_)] = entry() + 1.5;
      for (Index j = 0; j < order_; ++j) {
        for (Index i = 0; i < order_; ++i)
          matrix(i, j) += size * (vector[i] * std::conj(vector[j]));
      }
    }
    return matrix;
  }

  // Terms X* diag(values) X with one well-conditioned X, a product of shears.
  void add_congruent(const std::vector<std::pair<std::string, Values>>& diagonals) {
    for (const auto& [function, values] : diagonals) {
      Dense matrix(order_);
      for (Index i = 0; i < order_; ++i) matrix(i, i) = values[i];
      model_.terms.push_back({function, matrix});
    }
    for (Index shears = order_ * random_.below(4); shears > 0; --shears) {
      const Index from = random_.below(order_);
      const Index to = random_.below(order_);
      const Complex factor = from == to ? 0 : 0.4 * entry();
      for (ModelTerm& term : model_.terms) {
        for (Index i = 0; i < order_; ++i) term.matrix(i, to) += factor * term.matrix(i, from);
        for (Index j = 0; j < order_; ++j)
          term.matrix(to, j) += std::conj(factor) * term.matrix(from, j);
      }
    }
  }

  void describe(const char* kind, std::vector<ModelTerm> terms, std::vector<Piece> pieces) {
    model_.kind = kind;
    model_.terms = std::move(terms);
    model_.pieces = std::move(pieces);
  }

  void describe_in_domain(const char* kind, std::vector<ModelTerm> terms,
                          std::vector<Piece> pieces) {
    model_.domain = {pieces.front().interval.low, pieces.back().interval.high};
    describe(kind, std::move(terms), std::move(pieces));
  }

  void standard() {
    describe("standard", {{"1", hermitian(0, 2)}, {"-#", hermitian(1, 0)}}, {{{-kFar, kFar}}});
    model_.orthonormal = true;
  }

  void generalized() {
    describe("generalized", {{"1", hermitian(0, 2)}, {"-#", positive()}}, {{{-kFar, kFar}}});
    model_.orthonormal = true;
  }

  void clustered() {
    Values values;
    while (std::ssize(values) < order_) {
      const double centre = random_.chance(0.1) ? 0 : random_.uniform(-2, 2);
      const double separation = random_.chance(0.3) ? 0 : random_.logarithmic(1e-16, 1e-3);
      const auto size = static_cast<Index>(random_.logarithmic(1, static_cast<double>(order_)));
      for (Index i = 0; i < size && std::ssize(values) < order_; ++i) {
        values.push_back(centre + separation * static_cast<double>(i));
      }
    }
    model_.kind = "clustered";
    add_congruent({{"1", values}, {"-#", Values(order_, 1)}});
    model_.spectrum = values;
    model_.orthonormal = true;
  }

  // The shears leave B singular only to rounding.
  void massless() {
    Values stiffness;
    Values mass;
    model_.spectrum.emplace();
    for (Index i = 0; i < order_; ++i) {
      mass.push_back(i == 0 || random_.chance(0.6) ? 1 : 0);
      stiffness.push_back(mass.back() > 0 ? random_.uniform(0, 3) : random_.uniform(0.5, 2));
      if (mass.back() > 0) model_.spectrum->push_back(stiffness.back());
    }
    model_.kind = "massless";
    add_congruent({{"1", stiffness}, {"-#", mass}});
    model_.orthonormal = true;
  }

  void buckling() {
    describe("buckling", {{"1", positive()}, {"-#", hermitian(0, 2)}},
             {{{-kFar, 0}, 1}, {{0, kFar}, -1}});
  }

  void hyperbolic() {
    describe("hyperbolic",
             {{"-1", positive()},
              {"#", hermitian(0, random_.logarithmic(0.01, 10))},
              {"#^2", positive()}},
             {{{-kFar, 0}, -1}, {{0, kFar}, 1}});
  }

  void delay() {
    const std::string decay = "exp(-" + literal(random_.logarithmic(0.1, 4)) + "*#)";
    describe_in_domain("delay",
                       {{"1", hermitian(0, 2)},
                        {"-#", positive()},
                        {decay, random_.chance(0.5) ? positive() : low_rank(0.2)}},
                       {{{-2, 4}}});
  }

  void rational() {
    std::vector<ModelTerm> terms = {{"1", hermitian(0, 2)}, {"-#", positive()}};
    std::vector<Piece> pieces = {{{-3, 3}}};
    double pole = -2;
    for (Index count = 1 + random_.below(3); count > 0; --count) {
      pole += random_.uniform(0.05, 1.5);
      terms.push_back(
          {"1/(# - " + literal(pole) + ")",
           random_.chance(0.3) ? hermitian(0.2, 0.15) : low_rank(random_.logarithmic(1e-3, 0.3))});
      pieces.back().interval.high = pole - kByPole;
      pieces.push_back({{pole + kByPole, 3}});
    }
    describe_in_domain("rational", std::move(terms), std::move(pieces));
  }

  // The varying term is indefinite, and too weak to change the sign of T'.
  void wavy() {
    const double rate = random_.logarithmic(0.3, 5);
    describe_in_domain("wavy",
                       {{"1", hermitian(0, 2)},
                        {"-#", hermitian(1, 0.4)},
                        {"sin(" + literal(rate) + "*#)", hermitian(0, 0.55 / rate)}},
                       {{{-3, 3}}});
  }

  void turning() {
    constexpr double kTurn = std::numbers::pi / 2;
    describe_in_domain(
        "turning",
        {{"1", hermitian(0.5, 2)}, {"-sin(#)", positive()}, {"-sin(#)^3", low_rank(0.1)}},
        {{{-1, kTurn}, -1}, {{kTurn, 4}, 1}});
  }

  void branch_point() {
    describe_in_domain("branch point",
                       {{"1", hermitian(2, 2)},
                        {"-sqrt(# + 1)", positive()},
                        {"-atan(#)", low_rank(0.1)},
                        {"-log(# + 2)", positive()}},
                       {{{-0.999, 4}}});
  }

  // Eigenvalues of both types in any order: each mode is a + b x + c sin(rate x).
  void mixed(bool linear) {
    const double rate = random_.logarithmic(0.5, 4);
    const double against = random_.logarithmic(0.02, 0.5);
    model_.kind = linear ? "mixed linear" : "mixed nonlinear";
    model_.definite = false;
    model_.domain = {-3, 3};
    model_.spectrum.emplace();
    std::array<Values, 3> modes;
    for (Index i = 0; i < order_; ++i) {
      const double a = random_.uniform(-3, 3);
      const double b = linear && random_.chance(against) ? 1 : -1;
      const double c =
          linear ? 0 : random_.uniform(-1, 1) * (random_.chance(against) ? 4 : 0.9) / rate;
      modes[0].push_back(a);
      modes[1].push_back(b);
      modes[2].push_back(c);
      add_roots([&](double x) { return a + b * x + c * std::sin(rate * x) < 0; });
    }
    add_congruent({{"1", modes[0]}, {"#", modes[1]}, {"sin(" + literal(rate) + "*#)", modes[2]}});
    if (linear) model_.terms.pop_back();
  }

  template <class Negative>
  void add_roots(const Negative& negative) {
    constexpr int kSteps = 6000;
    for (int step = 0; step < kSteps; ++step) {
      double low = std::lerp(-3.0, 3.0, static_cast<double>(step) / kSteps);
      double high = std::lerp(-3.0, 3.0, static_cast<double>(step + 1) / kSteps);
      if (negative(low) == negative(high)) continue;
      for (int halving = 0; halving < 50; ++halving) {
        const double between = (low + high) / 2;
        (negative(between) == negative(low) ? low : high) = between;
      }
      model_.spectrum->push_back(low);
    }
  }

  // Equal blocks on the diagonal make every eigenvalue multiple.
  void replicate() {
    if (copies_ == 1) return;
    for (ModelTerm& term : model_.terms) {
      Dense whole(order_ * copies_);
      for (Index j = 0; j < whole.order; ++j) {
        for (Index i = 0; i < order_; ++i)
          whole(j - j % order_ + i, j) = term.matrix(i, j % order_);
      }
      term.matrix = std::move(whole);
    }
    if (!model_.spectrum) return;
    Values repeated;
    for (const double value : *model_.spectrum) repeated.insert(repeated.end(), copies_, value);
    model_.spectrum = repeated;
  }

  Random random_;
  Model model_;
  Index order_ = 1;
  Index copies_ = 1;
  Index bandwidth_ = 1;
  double density_ = 1;
};

}  // namespace

Model random_model(std::uint64_t seed, Index largest_order) {
  return ModelBuilder(seed, largest_order).build(seed % 2 == 0);
}

std::string substituted(const std::string& function, const std::string& variable) {
  std::string text;
  for (const char letter : function) text += letter == '#' ? variable : std::string(1, letter);
  return text;
}

std::string literal(double value) { return std::string("(").append(exact_text(value)) + ")"; }

}  // namespace plmr::trials
