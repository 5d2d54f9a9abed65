#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/problem/assemble.h"
#include "core/solve/solver.h"

// Eigen's sparse matrices in; values, vectors and a certificate out. To stream the eigenpairs
// instead of holding them, call solve() with an Observer.
namespace plmr {

namespace selections {

inline Selection between(double low, double high) { return {.interval = {low, high}}; }
inline Selection up_to(double high) { return between(-kInfinity, high); }
inline Selection lowest(Index count) { return {.kind = Selection::Kind::kLowest, .count = count}; }
inline Selection highest(Index count) {
  return {.kind = Selection::Kind::kHighest, .count = count};
}
inline Selection nearest(double target, Index count) {
  return {.kind = Selection::Kind::kNear, .target = target, .count = count};
}
inline Selection above(double bound, Index count) {
  return {.kind = Selection::Kind::kAbove, .target = bound, .count = count};
}
inline Selection below(double bound, Index count) {
  return {.kind = Selection::Kind::kBelow, .target = bound, .count = count};
}

}  // namespace selections

template <class Scalar>
struct Result {
  Eigen::VectorXd values;                                         // ascending
  Eigen::VectorXd errors;                                         // a bound for each value
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> vectors;  // a column for each value
  Certificate certificate;  // unless it is complete, eigenpairs may be missing
  Statistics statistics;
};

// Both triangles must be stored; for one alone, pass its selfadjointView() converted to a matrix.
template <class Scalar, int Order, class StorageIndex>
Triplets triplets_of(const Eigen::SparseMatrix<Scalar, Order, StorageIndex>& matrix) {
  if (matrix.rows() != matrix.cols()) {
    throw InputError("a matrix has " + std::to_string(matrix.rows()) + " rows and " +
                     std::to_string(matrix.cols()) + " columns, and must be square");
  }
  Triplets triplets;
  triplets.order = matrix.rows();
  for (Eigen::Index outer = 0; outer < matrix.outerSize(); ++outer) {
    using Entry = typename Eigen::SparseMatrix<Scalar, Order, StorageIndex>::InnerIterator;
    for (Entry entry(matrix, outer); entry; ++entry) {
      triplets.rows.push_back(static_cast<std::int32_t>(entry.row()));
      triplets.columns.push_back(static_cast<std::int32_t>(entry.col()));
      triplets.real.push_back(std::real(entry.value()));
      if constexpr (kIsComplex<Scalar>) triplets.imaginary.push_back(entry.value().imag());
    }
  }
  return triplets;
}

// The term f(lambda) A of a nonlinear problem.
template <class Scalar, int Order, class StorageIndex>
Term<Scalar> term(const std::string& function,
                  const Eigen::SparseMatrix<Scalar, Order, StorageIndex>& matrix) {
  return {Expression(function), assemble<Scalar>(triplets_of(matrix), "the matrix of " + function)};
}

// T(lambda) v = 0
template <class Scalar>
Result<Scalar> eigenpairs(const Problem<Scalar>& problem, const Selection& selection,
                          Options options = {}) {
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  struct Collector : Observer {
    void on_eigenpair(const Eigenpair& pair) override {
      const auto* const entries = reinterpret_cast<const Scalar*>(pair.vector.data());
      const Index rows = std::ssize(pair.vector) / (kIsComplex<Scalar> ? 2 : 1);
      pairs[pair.index] = {pair, Eigen::Map<const Vector>(entries, rows)};
    }
    std::map<Index, std::pair<Eigenpair, Vector>> pairs;
  } collector;
  options.vectors = true;
  Summary summary = solve(problem, selection, options, collector);

  const Index count = std::ssize(collector.pairs);
  Result<Scalar> result = {Eigen::VectorXd(count),
                           Eigen::VectorXd(count),
                           {problem.order(), count},
                           std::move(summary.certificate),
                           summary.statistics};
  Index column = 0;
  for (const auto& [index, pair] : collector.pairs) {
    result.values[column] = pair.first.value;
    result.errors[column] = pair.first.error_estimate;
    result.vectors.col(column++) = pair.second;
  }
  return result;
}

// A v = lambda B v
template <class Scalar, int Order, class StorageIndex>
Result<Scalar> eigenpairs(const Eigen::SparseMatrix<Scalar, Order, StorageIndex>& a,
                          const Eigen::SparseMatrix<Scalar, Order, StorageIndex>& b,
                          const Selection& selection, const Options& options = {}) {
  std::vector<TermTriplets> inputs;
  inputs.push_back({Expression("1"), triplets_of(a), "A", "A"});
  inputs.push_back({Expression("-lambda"), triplets_of(b), "B", "B"});
  auto [terms, fixed_rows] = assemble_terms<Scalar>(std::move(inputs), a.rows());
  return eigenpairs(Problem<Scalar>(std::move(terms), {}, std::move(fixed_rows)), selection,
                    options);
}

// A v = lambda v
template <class Scalar, int Order, class StorageIndex>
Result<Scalar> eigenpairs(const Eigen::SparseMatrix<Scalar, Order, StorageIndex>& a,
                          const Selection& selection, const Options& options = {}) {
  Eigen::SparseMatrix<Scalar, Order, StorageIndex> identity(a.rows(), a.rows());
  identity.setIdentity();
  return eigenpairs(a, identity, selection, options);
}

}  // namespace plmr
