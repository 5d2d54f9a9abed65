#include "tests/core/properties/trials/constructed_model.h"

#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <sstream>
#include <unsupported/Eigen/KroneckerProduct>

namespace plmr::trials {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using Entries = std::vector<Eigen::Triplet<double>>;
using Values = std::vector<double>;

constexpr double kLargestCondition = 1e20;

struct Pencil {
  Sparse k;
  Sparse m;
  Values values;
};

Sparse from(Index rows, Index columns, const Entries& entries) {
  Sparse matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Sparse eye(Index order) {
  Sparse matrix(order, order);
  matrix.setIdentity();
  return matrix;
}

Sparse kron(const Sparse& a, const Sparse& b) { return Eigen::kroneckerProduct(a, b); }

// Row i is unknown i + 1 less unknown i.
Sparse steps(Index count) {
  Entries entries;
  for (int i = 0; i < count; ++i) entries.insert(entries.end(), {{i, i, -1}, {i, i + 1, 1}});
  return from(count, count + 1, entries);
}

void place(const Sparse& block, Index row, Index column, Entries& entries) {
  for (Index j = 0; j < block.outerSize(); ++j) {
    for (Sparse::InnerIterator at(block, j); at; ++at) {
      entries.emplace_back(row + at.row(), column + j, at.value());
    }
  }
}

// [a c'; c b]
Sparse blocks(const Sparse& a, const Sparse& b, const Sparse& c = {}) {
  Entries entries;
  place(a, 0, 0, entries);
  place(b, a.rows(), a.rows(), entries);
  place(c, a.rows(), 0, entries);
  place(c.transpose(), 0, a.rows(), entries);
  return from(a.rows() + b.rows(), a.rows() + b.rows(), entries);
}

Pencil chain(Index order, bool free) {
  Pencil pencil = {{}, eye(order), {}};
  const Sparse step = steps(free ? order - 1 : order);
  pencil.k = free ? Sparse(step.transpose() * step) : Sparse(step * step.transpose());
  for (Index i = 0; i < order; ++i) {
    const double angle = free ? double(i) / double(order) : double(i + 1) / double(order + 1);
    pencil.values.push_back(std::pow(2 * std::sin(std::numbers::pi / 2 * angle), 2));
  }
  return pencil;
}

Pencil sum_of(const Pencil& a, const Pencil& b) {
  Pencil sum = {kron(a.k, b.m) + kron(a.m, b.k), kron(a.m, b.m), {}};
  for (const double x : a.values) {
    for (const double y : b.values) sum.values.push_back(x + y);
  }
  return sum;
}

Pencil beside(const Pencil& a, const Pencil& b) {
  Pencil both = {blocks(a.k, b.k), blocks(a.m, b.m), a.values};
  both.values.insert(both.values.end(), b.values.begin(), b.values.end());
  return both;
}

// A chain or a membrane, fixed or free.
Pencil structure(Random& random, Index order) {
  const bool free = random.chance(0.3);
  if (order < 9 || random.chance(0.6)) return chain(std::max<Index>(order, 2), free);
  const auto side = Index(std::sqrt(double(order)));
  return sum_of(chain(side, free), chain(random.chance(0.5) ? side : side + 1, free));
}

// Bending: the second or third power of a second difference.
Pencil power(Random& random, Index order) {
  const int exponent = random.chance(0.6) ? 2 : 3;
  const double finest = std::pow(kLargestCondition, 0.5 / exponent);
  Pencil pencil = structure(random, std::min(order, Index(finest)));
  const Sparse once = pencil.k;
  for (int k = 1; k < exponent; ++k) pencil.k = pencil.k * once;
  for (double& value : pencil.values) value = std::pow(value, exponent);
  return pencil;
}

// Two equal structures, tied node to node by penalty springs.
Pencil tied(Random& random, Index order) {
  const double largest = std::min(kLargestCondition / double(order * order), 1e15);
  const double penalty = std::round(random.logarithmic(1e4, largest));
  Pencil springs = chain(2, true);
  springs.k *= penalty;
  springs.values = {0, 2 * penalty};
  return sum_of(structure(random, order / 2), springs);
}

Pencil consistent_mass(Random& random, Index order) {
  Pencil pencil = chain(order, false);
  pencil.m = 6 * pencil.m - pencil.k;
  const bool bending = random.chance(0.5);
  if (bending) pencil.k = pencil.k * pencil.k;
  for (double& value : pencil.values) value = (bending ? value : 1) * value / (6 - value);
  return pencil;
}

// Fixed nodes with 1 on both diagonals, or isolated nodes.
Pencil loose_nodes(Random& random, Index order) {
  const Index loose = 1 + random.below(order / 2);
  const double value = random.chance(0.5) ? 0 : std::ldexp(1.0, -int(random.below(12)));
  return beside(structure(random, order - loose),
                {value * eye(loose), eye(loose), Values(loose, value)});
}

Pencil copies(Random& random, Index order) {
  const Index size = 2 + random.below(std::min<Index>(order / 2, 12));
  const Index count = std::max<Index>(order / size, 1);
  return sum_of({Sparse(count, count), eye(count), Values(count, 0)},
                chain(size, random.chance(0.5)));
}

// The Laplacian of a complete bipartite graph.
Pencil hubs(Random& random, Index leaves) {
  const Index count = 1 + random.below(3);
  const Sparse links = Eigen::MatrixXd::Constant(leaves, count, -1).sparseView();
  Pencil pencil = {blocks(double(leaves) * eye(count), double(count) * eye(leaves), links),
                   eye(count + leaves), Values(leaves - 1, double(count))};
  pencil.values.insert(pencil.values.end(), count - 1, double(leaves));
  pencil.values.insert(pencil.values.end(), {0, double(count + leaves)});
  return pencil;
}

Pencil curl_curl(Random& /*random*/, Index order) {
  const Index side = std::max<Index>(Index(std::sqrt(double(order) / 2)), 2);
  Entries entries;
  place(kron(steps(side), eye(side)), 0, 0, entries);
  place(-kron(eye(side), steps(side)), 0, side * (side + 1), entries);
  const Sparse curl = from(side * side, 2 * side * (side + 1), entries);
  Pencil pencil = {curl.transpose() * curl, eye(curl.cols()),
                   sum_of(chain(side, false), chain(side, false)).values};
  pencil.values.resize(curl.cols(), 0);
  return pencil;
}

// Multipliers pin nodes of a chain, which leaves equal spans. One may be given twice, and rows may
// be left empty.
Pencil pinned(Random& random, Index order) {
  const Index span = 2 + random.below(order / 2);
  const Index pins = std::clamp<Index>(order / (span + 1) - 1, 1, 500);
  const Pencil whole = chain(pins * (span + 1) + span, false);
  Entries entries;
  for (int k = 0; k < pins; ++k) entries.emplace_back(k, (k + 1) * (span + 1) - 1, 1);
  Index rows = pins;
  if (random.chance(0.5)) entries.emplace_back(rows++, span, 1);
  if (random.chance(0.5)) rows += 1 + random.below(3);
  Pencil pencil = {blocks(whole.k, Sparse(rows, rows), from(rows, whole.k.cols(), entries)),
                   blocks(whole.m, Sparse(rows, rows)),
                   {}};
  for (const double value : chain(span, false).values) {
    pencil.values.insert(pencil.values.end(), pins + 1, value);
  }
  return pencil;
}

// Every other node of a chain has no mass.
Pencil massless(Random& /*random*/, Index order) {
  const Index masses = order / 2;
  Entries entries;
  for (int i = 0; i < masses; ++i) entries.emplace_back(2 * i + 1, 2 * i + 1, 1);
  Pencil pencil = {chain(2 * masses + 1, false).k, from(2 * masses + 1, 2 * masses + 1, entries),
                   chain(masses, false).values};
  for (double& value : pencil.values) value /= 2;
  return pencil;
}

struct Family {
  const char* name;
  Pencil (*make)(Random&, Index);
};

constexpr std::array<Family, 11> kKinds = {{{"bending", power},
                                            {"bending", power},
                                            {"tied", tied},
                                            {"tied", tied},
                                            {"consistent mass", consistent_mass},
                                            {"loose nodes", loose_nodes},
                                            {"copies", copies},
                                            {"hubs", hubs},
                                            {"curl-curl", curl_curl},
                                            {"pinned", pinned},
                                            {"massless", massless}}};

// Each unknown gets another place, and a factor that is a power of two and of i.
Triplets disguised(const Sparse& matrix, const std::vector<int>& places,
                   const std::vector<Complex>& factors, bool complex) {
  Triplets triplets;
  triplets.order = matrix.rows();
  for (Index j = 0; j < matrix.outerSize(); ++j) {
    for (Sparse::InnerIterator at(matrix, j); at; ++at) {
      const Complex entry = std::conj(factors[at.row()]) * factors[j] * at.value();
      triplets.rows.push_back(places[at.row()]);
      triplets.columns.push_back(places[j]);
      triplets.real.push_back(entry.real());
      if (complex) triplets.imaginary.push_back(entry.imag());
    }
  }
  return triplets;
}

// K - f(lambda) M has the eigenvalues at which f is one of the pencil's.
void bend(Random& random, ConstructedModel& model) {
  const double top = model.spectrum.back();
  if (random.chance(0.5) && model.spectrum.front() > 0) {
    model.function = "-lambda^2";
    model.domain = {0, 2 * std::sqrt(top)};
    for (double& value : model.spectrum) value = std::sqrt(value);
    return;
  }
  const double pole = std::exp2(std::ceil(std::log2(top)));
  model.function = "-lambda*" + literal(pole) + "/(" + literal(pole) + "-lambda)";
  model.domain = {-pole / 4, 0.75 * pole};
  for (double& value : model.spectrum) value = value * pole / (pole + value);
}

}  // namespace

ConstructedModel constructed_model(Random& random, Index largest_order) {
  const Family& kind = kKinds.at(random.below(kKinds.size()));
  Pencil pencil = kind.make(random, Index(random.logarithmic(12, double(largest_order))));
  const Index order = pencil.k.rows();
  const double unit = random.chance(0.3) ? std::ldexp(1.0, int(random.below(81)) - 40) : 1;
  pencil.k *= unit;
  for (double& value : pencil.values) value *= unit;

  ConstructedModel model;
  model.kind = kind.name;
  model.complex = random.chance(0.2);
  model.spectrum = pencil.values;
  std::ranges::sort(model.spectrum);
  if (random.chance(0.2)) bend(random, model);

  const int grading = random.chance(0.25) ? int(random.below(16)) : 0;
  const bool permuted = random.chance(0.3);
  std::vector<int> places(order);
  std::iota(places.begin(), places.end(), 0);
  std::vector<Complex> factors(order);
  for (Index i = 0; i < order; ++i) {
    if (permuted) std::swap(places[i], places[random.below(i + 1)]);
    const double size = std::ldexp(1.0, int(random.below(2 * grading + 1)) - grading);
    factors[i] = model.complex && random.chance(0.5) ? Complex(0, size) : Complex(size);
  }
  model.stiffness = disguised(pencil.k, places, factors, model.complex);
  model.mass = disguised(pencil.m, places, factors, model.complex);

  std::ostringstream text;
  text << kind.name << (model.complex ? ", complex" : "") << ", n " << order << ", values "
       << model.spectrum.front() << " to " << model.spectrum.back() << ", grading 2^" << grading
       << ", f " << model.function;
  model.description = text.str();
  return model;
}

}  // namespace plmr::trials
