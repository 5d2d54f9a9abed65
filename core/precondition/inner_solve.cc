#include "core/precondition/inner_solve.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include "core/dense/kernels.h"
#include "core/factor/scaling.h"
#include "core/precondition/column_groups.h"

namespace plmr {
namespace {

constexpr Index kInnerBlocks = 5;

// A number for each column of a group.
using PerColumn = std::array<double, kColumnsPerGroup>;

PerColumn in_every_column(double value) {
  PerColumn values;
  values.fill(value);
  return values;
}

// A quotient that ends the column's iteration, by being zero, if the recurrence breaks down.
double quotient_or_zero(double numerator, double denominator) {
  const double quotient = numerator / denominator;
  return std::isfinite(quotient) ? quotient : 0;
}

// The conjugate gradient recurrences hold for any Hermitian matrix and preconditioner, definite or
// not, but their residuals are erratic. Minimal residual smoothing turns them into iterates whose
// residuals never grow, as in symmetric QMR, in a fixed amount of memory. Columns run side by side.
template <class Scalar>
class SmoothedIteration {
 public:
  explicit SmoothedIteration(View<Scalar> block)
      : columns_(block.cols), memory_(block.rows, kInnerBlocks * columns_), solution_(block) {
    for (Index k = 0; k < columns_; ++k) {
      double largest = 0;
      for (Index i = 0; i < block.rows; ++i)
        largest = std::max(largest, sparse::size_of(block(i, k)));
      sizes_[k] = std::isnormal(largest) ? largest : 1;
    }
    PerColumn inverses = {};
    for (Index k = 0; k < columns_; ++k) inverses[k] = 1 / sizes_[k];
    scale(block, inverses, residual_);
    copy<Scalar>(residual_, smoothed_);
    for (const View<Scalar>& view : {solution_, direction_, lead_}) scale(residual_, {}, view);
    first_squares_ = dots(residual_, residual_);
  }

  // Returns whether any column is still over the tolerance.
  template <class Multiply, class Precondition>
  bool step(Multiply multiply, Precondition precondition, double tolerance) {
    copy<Scalar>(residual_, work_);
    precondition(work_);
    const PerColumn products = dots(residual_, work_);
    scale(direction_, active_quotients(products, last_products_), direction_);
    add(work_, in_every_column(1), direction_);
    last_products_ = products;

    multiply(direction_, work_);
    PerColumn lengths = active_quotients(products, dots(direction_, work_));
    add(direction_, lengths, lead_);
    for (Index k = 0; k < columns_; ++k) {
      finished_[k] = lengths[k] == 0;
      lengths[k] = -lengths[k];
    }
    add(work_, lengths, residual_);
    smooth();

    const PerColumn squares = dots(smoothed_, smoothed_);
    for (Index k = 0; k < columns_; ++k) {
      finished_[k] = finished_[k] || squares[k] <= tolerance * tolerance * first_squares_[k];
    }
    return !std::all_of(finished_.begin(), finished_.begin() + columns_, std::identity());
  }

  // A column that broke down at once gets the plain preconditioner, which is better than zero.
  template <class Precondition>
  void finish(Precondition precondition) {
    for (Index k = 0; k < columns_; ++k) {
      if (moved_[k] || first_squares_[k] == 0) continue;
      copy<Scalar>(smoothed_.columns(k, 1), solution_.columns(k, 1));
      precondition(solution_.columns(k, 1));
    }
    scale(solution_, sizes_, solution_);
  }

 private:
  // Moves to the point of least residual on the line towards the recurrence's own iterate.
  void smooth() {
    copy<Scalar>(residual_, work_);
    add(smoothed_, in_every_column(-1), work_);
    PerColumn shares = active_quotients(dots(smoothed_, work_), dots(work_, work_));
    PerColumn kept = {};
    for (Index k = 0; k < columns_; ++k) {
      shares[k] = -shares[k];
      kept[k] = 1 - shares[k];
      moved_[k] = moved_[k] || shares[k] != 0;
    }
    add(work_, shares, smoothed_);
    add(lead_, shares, solution_);
    scale(lead_, kept, lead_);
  }

  PerColumn active_quotients(const PerColumn& numerators, const PerColumn& denominators) const {
    PerColumn result = {};
    for (Index k = 0; k < columns_; ++k) {
      if (!finished_[k]) result[k] = quotient_or_zero(numerators[k], denominators[k]);
    }
    return result;
  }

  PerColumn dots(View<Scalar> left, View<Scalar> right) const {
    PerColumn result = {};
    column_dots<Scalar>(left, right, std::span(result).first(columns_));
    return result;
  }
  void scale(View<Scalar> from, const PerColumn& factors, View<Scalar> to) const {
    scale_columns<Scalar>(from, std::span(factors).first(columns_), to);
  }
  void add(View<Scalar> from, const PerColumn& factors, View<Scalar> to) const {
    add_scaled_columns<Scalar>(from, std::span(factors).first(columns_), to);
  }
  View<Scalar> part(Index index) { return memory_.columns(index * columns_, columns_); }

  Index columns_;
  Block<Scalar> memory_;
  View<Scalar> solution_;
  View<Scalar> smoothed_ = part(0);  // the solution's residual
  View<Scalar> lead_ = part(1);      // the recurrence's iterate minus the solution
  View<Scalar> residual_ = part(2);  // the recurrence's
  View<Scalar> direction_ = part(3);
  View<Scalar> work_ = part(4);
  PerColumn sizes_ = {};
  PerColumn first_squares_ = {};
  PerColumn last_products_ = {};
  std::array<bool, kColumnsPerGroup> finished_ = {};
  std::array<bool, kColumnsPerGroup> moved_ = {};
};

template <class Scalar>
class InnerSolve final : public Preconditioner<Scalar> {
 public:
  InnerSolve(const Problem<Scalar>& problem, std::vector<double> coefficients,
             std::shared_ptr<const Preconditioner<Scalar>> inner,
             const PreconditionerOptions& options)
      : problem_(problem),
        coefficients_(std::move(coefficients)),
        inner_(std::move(inner)),
        options_(options) {}

  void apply(View<Scalar> block, Context& context) const override {
    const auto multiply = [&](View<Scalar> vectors, View<Scalar> product) {
      for (Index k = 0; k < product.cols; ++k)
        std::fill_n(product.column(k), product.rows, Scalar{0});
      for (std::size_t j = 0; j < coefficients_.size(); ++j) {
        const PerColumn factors = in_every_column(coefficients_[j]);
        problem_.terms()[j].action->add_scaled(vectors, std::span(factors).first(vectors.cols),
                                               product);
      }
    };
    const auto precondition = [&](View<Scalar> vectors) { inner_->apply(vectors, context); };
    for_each_group(block, context, [&](View<Scalar> group) {
      SmoothedIteration<Scalar> iteration(group);
      for (int step = 0; step < options_.inner_iterations; ++step) {
        context.poll();
        if (!iteration.step(multiply, precondition, options_.inner_tolerance)) break;
      }
      iteration.finish(precondition);
    });
  }

  std::size_t bytes() const override { return inner_->bytes(); }

 private:
  const Problem<Scalar>& problem_;
  std::vector<double> coefficients_;
  std::shared_ptr<const Preconditioner<Scalar>> inner_;
  PreconditionerOptions options_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_inner_solve(
    const Problem<Scalar>& problem, std::vector<double> coefficients,
    std::shared_ptr<const Preconditioner<Scalar>> inner, const PreconditionerOptions& options) {
  return std::make_shared<const InnerSolve<Scalar>>(problem, std::move(coefficients),
                                                    std::move(inner), options);
}

Index inner_solve_columns() { return kInnerBlocks * kColumnsPerGroup; }

template std::shared_ptr<const Preconditioner<double>> make_inner_solve(
    const Problem<double>&, std::vector<double>, std::shared_ptr<const Preconditioner<double>>,
    const PreconditionerOptions&);
template std::shared_ptr<const Preconditioner<Complex>> make_inner_solve(
    const Problem<Complex>&, std::vector<double>, std::shared_ptr<const Preconditioner<Complex>>,
    const PreconditionerOptions&);

}  // namespace plmr
