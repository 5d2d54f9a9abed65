#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/context.h"
#include "core/function/expression.h"
#include "core/sparse/ldl.h"
#include "core/sparse/operator.h"
#include "core/statistics.h"

namespace plmr {

// One term f(lambda) A. Give `matrix`, or for matrix-free use `action` alone.
template <class Scalar>
struct Term {
  Expression function;
  std::shared_ptr<const HermitianMatrix<Scalar>> matrix = nullptr;
  std::shared_ptr<const Operator<Scalar>> action = nullptr;
  std::string label = {};  // names the term in messages
  int printed_digits = 0;  // significant digits in the matrix's source; zero for full precision
};

template <class Scalar>
class Reduction;

// T(lambda) = sum of f_j(lambda) A_j. Every method may be called from many threads at once.
template <class Scalar>
class Problem {
 public:
  // Makes each missing `action`. Throws InputError if there is no term or the orders differ.
  // The unknowns of `fixed_rows`, numbered from zero, are held at zero.
  explicit Problem(std::vector<Term<Scalar>> terms, std::optional<Interval> domain = {},
                   std::vector<Index> fixed_rows = {});
  Problem(Problem&&) noexcept;
  ~Problem();

  // The same matrices, and their analysis, under other functions: one for each term.
  Problem with_functions(std::vector<Expression> functions) const;

  Index order() const;
  const std::vector<Term<Scalar>>& terms() const;
  const std::optional<Interval>& domain() const;

  // Every f_j is a + b lambda.
  bool is_linear() const;

  // Every term has its entries, so T can be factored.
  bool has_matrices() const;

  // values[j] = f_j(lambda), slopes[j] = f_j'(lambda)
  void evaluate(double lambda, std::span<double> values, std::span<double> slopes) const;

  // The backward error's denominator: the sum of |f_j(lambda)| |A_j|_1.
  double magnitude(double lambda) const;

  // |T(lambda)|_F, the paper's denominator. Needs matrices.
  double frobenius_norm(double lambda) const;

  // The Rayleigh functional of x, given forms[j] = x* A_j x: the root of sum f_j(rho) forms[j]
  // inside `bounds`, searched from `guess`. None if there is no such root.
  std::optional<double> rayleigh_functional(std::span<const double> forms, double guess,
                                            Interval bounds) const;

  // Positive w such that the sum of sizes[j] |A_j|, scaled by w^(-1/2) on both sides, has largest
  // entry near one in every row. It follows any diagonal scaling of the problem, and is the sum's
  // diagonal where that dominates. Constant for matrix-free terms.
  std::vector<double> row_weights(std::span<const double> sizes) const;

  // A diagonal D with |x|* |A| |x| <= x* D x for the term's matrix, which follows its scaling.
  const std::vector<double>& majorant(std::size_t term) const;

  // The sum of |sizes[j]| times the terms' majorants.
  std::vector<double> absolute_sum(std::span<const double> sizes) const;

  // A c > 0 for which A - c diag(A) is semidefinite and diag(A) positive; zero if none is cheap to
  // prove.
  double definite_share(std::size_t term, Context& context, Statistics& statistics) const;

  // The relative size of the last digit that the term's entries were printed with, or zero if
  // they are exact as far as one can tell.
  double input_rounding(std::size_t term) const;

  // How far the term's entries, relative to each, may be from those that were meant: a rounding
  // error, or next to nothing where they are plainly exact.
  double entry_noise(std::size_t term) const;

  // Tells problems apart, on any machine. Never zero.
  std::uint64_t fingerprint() const;

  // The problem without its fixed and empty rows, and those given to remove_rows(); null if there
  // are none. The entry points solve that one, and give its vectors their full length.
  std::shared_ptr<const Reduction<Scalar>> reduction() const;

  // Removes more rows, numbered as in `present`, unless another thread has replaced that already.
  void remove_rows(const Reduction<Scalar>* present, std::span<const Index> rows,
                   const std::string& cause) const;

  // Made on first use and kept. Throws InputError without matrices.
  std::shared_ptr<const Analysis<Scalar>> analysis(Context& context, Statistics& statistics) const;

  // The exact factorization of T(shift). The last few are kept for later calls, within the budget.
  std::shared_ptr<const Ldl<Scalar>> factorization(double shift, Context& context,
                                                   Statistics& statistics) const;

  // Limits the memory of kept factorizations, dropping the least recently used; zero keeps none.
  void set_cache_budget(std::size_t bytes) const;
  std::size_t cache_bytes() const;

  // Matrices, operators and the analysis, without the kept factorizations.
  std::size_t bytes() const;

 private:
  struct Data;
  Problem(const Problem& source, std::vector<Expression> functions);

  std::unique_ptr<Data> data_;
};

}  // namespace plmr
