#include "core/certify/random_test.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>

#include "core/dense/row_panels.h"
#include "core/dense/scratch.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

using Numbers = std::vector<double>;  // one for each column

// Fewer columns take less work, but need a threshold so low that rounding may not allow it.
constexpr std::array<Index, 3> kWidths = {2, 4, 12};
constexpr Index kPreconditionedWidth = 4;  // which a cycle of multigrid takes in the time of one

// An operator's products are taken to round as rows of this length would.
constexpr Index kOperatorRowLength = 100;

template <class Scalar>
Index longest_row(const Term<Scalar>& term) {
  if (!term.matrix) return kOperatorRowLength;
  const std::vector<Index>& starts = term.matrix->column_starts;
  Index longest = 0;
  for (std::size_t i = 1; i < starts.size(); ++i) {
    longest = std::max(longest, starts[i] - starts[i - 1]);
  }
  return longest;
}

// Conjugate gradients on S x = E^1/2 g, of which only the residuals are kept. E is a diagonal that
// bounds the terms' moduli; norms of residuals are in E^-1, and of directions in E.
template <class Scalar>
class ConjugateGradients {
 public:
  ConjugateGradients(const Problem<Scalar>& problem, const TestedMatrix<Scalar>& matrix,
                     const Preconditioner<Scalar>* preconditioner, Index width, Context& context,
                     Statistics& statistics)
      : problem_(problem),
        matrix_(matrix),
        preconditioner_(preconditioner),
        width_(width),
        context_(context),
        statistics_(statistics),
        residuals_(problem.order(), width_),
        directions_(problem.order(), width_),
        images_(problem.order(), width_) {
    choose_weights();
    bound_rounding();
  }

  TestOutcome<Scalar> run(std::mt19937_64& random, double threshold, double most_steps) {
    draw(random);
    for (Index step = 0; static_cast<double>(step) < most_steps; ++step) {
      context_.poll();
      turn_directions();
      const Numbers curvatures = multiply_directions();
      Numbers alphas(width_);
      for (Index k = 0; k < width_; ++k) {
        if (passed_[k]) continue;
        if (curvatures[k] <= 0) return refuted(k, step);
        alphas[k] = energies_[k] / curvatures[k];
        drifts_[k] += rounding_ * (alphas[k] * lengths_[k] + norms_[k]);
        if (!(alphas[k] > 0 && std::isfinite(drifts_[k]))) return {Definite::kBlurred, step};
      }
      step_residuals(alphas);
      for (Index k = 0; k < width_; ++k) {
        if (passed_[k]) continue;
        passed_[k] = norms_[k] + drifts_[k] <= threshold;
        // A direction of nearly no curvature adds much drift, and often comes just before one of
        // negative curvature. So the last attempt goes on while it may still find that.
        if (!passed_[k] && drifts_[k] > threshold &&
            (norms_[k] <= threshold || width_ < kWidths.back())) {
          return {Definite::kBlurred, step + 1};
        }
      }
      if (std::ranges::count(passed_, false) == 0) return {Definite::kYes, step + 1};
    }
    return {Definite::kUnfinished, static_cast<Index>(most_steps)};
  }

 private:
  Index order() const { return problem_.order(); }

  static std::span<const double> part_of(std::span<const double> weights, Index first, Index rows) {
    return weights.empty() ? weights : weights.subspan(first, rows);
  }

  // Without a preconditioner, nothing follows the scaling of the rows, and a multiple of I serves.
  void choose_weights() {
    const auto& terms = problem_.terms();
    if (preconditioner_ == nullptr) {
      scale_ = matrix_.minus.empty() ? 0 : std::ranges::max(matrix_.minus);
      for (std::size_t j = 0; j < terms.size(); ++j) {
        scale_ += size_of_coefficient(j) * terms[j].action->norm();
      }
      if (scale_ == 0) scale_ = 1;
      return;
    }
    weights_.assign(matrix_.minus.begin(), matrix_.minus.end());
    weights_.resize(order());
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const double size = size_of_coefficient(j);
      if (size == 0) continue;
      const std::vector<double>& majorant = problem_.majorant(j);
      for (Index i = 0; i < order(); ++i) weights_[i] += size * majorant[i];
    }
    const double largest = std::ranges::max(weights_);
    inverse_weights_.reserve(order());
    for (double& weight : weights_) {
      if (weight == 0) weight = largest > 0 ? largest : 1;
      inverse_weights_.push_back(1 / weight);
    }
  }

  double size_of_coefficient(std::size_t j) const {
    return std::abs(matrix_.coefficients[j]) + (matrix_.blurs.empty() ? 0 : matrix_.blurs[j]);
  }

  // gamma, such that a computed S p is within gamma |p| of the true one.
  void bound_rounding() {
    constexpr double kUnit = kParts<Scalar> * kEpsilon / 2;
    constexpr Index kOtherOperations = 8;
    Index longest = 0;
    for (std::size_t j = 0; j < matrix_.coefficients.size(); ++j) {
      if (size_of_coefficient(j) == 0) continue;
      longest = std::max(longest, longest_row(problem_.terms()[j]));
      if (!matrix_.blurs.empty()) rounding_ += matrix_.blurs[j] / size_of_coefficient(j);
    }
    const Index columns = matrix_.w.cols;
    rounding_ +=
        kUnit * double(longest + std::ssize(matrix_.coefficients) + columns + kOtherOperations);
    std::vector<double> squares(columns);
    squared_norms<Scalar>(matrix_.w, inverse_weights_, squares);
    const Eigen::VectorXd norms = Eigen::Map<Eigen::VectorXd>(squares.data(), columns).cwiseSqrt();
    const double lift = norms.dot(matrix_.c.cwiseAbs() * norms) / scale_;
    const Index additions =
        std::min(order(), kRowsPerPanel) + order() / kRowsPerPanel + 2 * columns;
    rounding_ += kUnit * double(additions) * lift;
  }

  void draw(std::mt19937_64& random) {
    std::normal_distribution<double> normal(0, std::sqrt(scale_));
    const View<double> entries = as_real(residuals_.view());
    for (Index k = 0; k < width_; ++k) {
      context_.poll();
      for (Index i = 0; i < entries.rows; ++i) {
        entries(i, k) = normal(random);
        if (!weights_.empty()) entries(i, k) *= std::sqrt(weights_[i / kParts<Scalar>]);
      }
      std::fill_n(directions_.view().column(k), order(), Scalar(0));
    }
    squared_norms<Scalar>(residuals_.view(), inverse_weights_, norms_);
    for (double& norm : norms_) norm = std::sqrt(norm / scale_);
    if (preconditioner_ != nullptr) copy<Scalar>(residuals_.view(), images_.view());
  }

  // z = M^-1 r, p = z + beta p, and with them W* p and |p|
  void turn_directions() {
    Numbers energies(width_);
    if (preconditioner_ != nullptr) {
      const Stopwatch stopwatch(statistics_.solve_seconds);
      statistics_.preconditioner_applications += width_;
      preconditioner_->apply(images_.view(), context_);
      column_dots<Scalar>(residuals_.view(), images_.view(), energies);
    }
    const Stopwatch stopwatch(statistics_.dense_seconds);
    Numbers betas(width_);
    Numbers ones(width_);
    for (Index k = 0; k < width_; ++k) {
      if (passed_[k]) continue;
      if (preconditioner_ == nullptr) energies[k] = scale_ * norms_[k] * norms_[k];
      betas[k] = energies_[k] > 0 ? energies[k] / energies_[k] : 0;
      ones[k] = 1;
    }
    energies_ = energies;
    const View<const Scalar> z = preconditioner_ != nullptr ? images_.view() : residuals_.view();
    const Index columns = matrix_.w.cols;
    const auto turn = [&](Index first, Index rows, std::span<Scalar> sums) {
      const View<Scalar> p = rows_of(directions_.view(), first, rows);
      scale_columns<Scalar>(p, betas, p);
      add_scaled_columns<Scalar>(rows_of(z, first, rows), ones, p);
      Numbers squares(width_);
      squared_norms<Scalar>(p, part_of(weights_, first, rows), squares);
      std::ranges::copy(squares, sums.begin());
      if (columns == 0) return;
      adjoint_multiply<Scalar>(rows_of(matrix_.w, first, rows), p,
                               {&sums[width_], columns, width_, columns});
    };
    const std::vector<Scalar> sums = sum_over_panels<Scalar>(order(), (1 + columns) * width_, turn);
    for (Index k = 0; k < width_; ++k) lengths_[k] = std::sqrt(scale_ * std::real(sums[k]));
    overlaps_ = Eigen::Map<const Matrix<Scalar>>(sums.data() + width_, columns, width_);
  }

  // Leaves S p, but for W C W* p, in the images, and returns p* S p.
  Numbers multiply_directions() {
    const Stopwatch stopwatch(statistics_.sparse_seconds);
    const View<Scalar> p = directions_.view();
    const View<Scalar> images = images_.view();
    apply_combination<Scalar>(problem_, matrix_.coefficients, p, images);
    for (Index k = 0; k < width_; ++k) {
      for (Index i = 0; i < std::ssize(matrix_.minus); ++i)
        images(i, k) -= matrix_.minus[i] * p(i, k);
    }
    Numbers curvatures(width_);
    column_dots<Scalar>(p, images, curvatures);
    lifts_ = matrix_.c * overlaps_;
    for (Index k = 0; k < width_; ++k) {
      curvatures[k] += std::real(overlaps_.col(k).dot(lifts_.col(k)));
    }
    return curvatures;
  }

  // r = r - alpha S p
  void step_residuals(Numbers alphas) {
    const Stopwatch stopwatch(statistics_.dense_seconds);
    for (Index k = 0; k < width_; ++k) {
      lifts_.col(k) *= alphas[k];
      alphas[k] = -alphas[k];
    }
    const auto step = [&](Index first, Index rows, std::span<double> sums) {
      const View<Scalar> r = rows_of(residuals_.view(), first, rows);
      const View<Scalar> images = rows_of(images_.view(), first, rows);
      add_scaled_columns<Scalar>(images, alphas, r);
      if (matrix_.w.cols > 0)
        multiply_subtract<Scalar>(rows_of(matrix_.w, first, rows), view(lifts_), r);
      squared_norms<Scalar>(r, part_of(inverse_weights_, first, rows), sums);
      if (preconditioner_ != nullptr) copy<Scalar>(r, images);
    };
    const std::vector<double> squares = sum_over_panels<double>(order(), width_, step);
    for (Index k = 0; k < width_; ++k) norms_[k] = std::sqrt(squares[k] / scale_);
  }

  TestOutcome<Scalar> refuted(Index column, Index step) {
    const View<Scalar> p = directions_.view();
    if (column > 0) std::swap_ranges(p.column(0), p.column(0) + order(), p.column(column));
    return {Definite::kNo, step + 1, std::move(directions_)};
  }

  const Problem<Scalar>& problem_;
  const TestedMatrix<Scalar>& matrix_;
  const Preconditioner<Scalar>* preconditioner_;
  Index width_;
  Context& context_;
  Statistics& statistics_;

  // E is the scale times the weights, which are all ones if empty.
  double scale_ = 1;
  std::vector<double> weights_;
  std::vector<double> inverse_weights_;
  double rounding_ = 0;

  Block<Scalar> residuals_;
  Block<Scalar> directions_;
  Block<Scalar> images_;     // of the directions under S, or of the residuals under M^-1
  Matrix<Scalar> overlaps_;  // W* p
  Matrix<Scalar> lifts_;     // C W* p

  Numbers norms_ = Numbers(width_);     // |r|
  Numbers lengths_ = Numbers(width_);   // |p|
  Numbers energies_ = Numbers(width_);  // r* M^-1 r
  Numbers drifts_ = Numbers(width_);    // the most that rounding has moved r
  std::vector<bool> passed_ = std::vector<bool>(width_);
};

}  // namespace

template <class Scalar>
TestOutcome<Scalar> RandomTest<Scalar>::run(const TestedMatrix<Scalar>& matrix,
                                            const Preconditioner<Scalar>* preconditioner,
                                            double most_steps) {
  if (preconditioner != nullptr && !preconditioner->is_positive_definite())
    preconditioner = nullptr;
  TestOutcome<Scalar> outcome;
  for (const Index width : kWidths) {
    if (width < kPreconditionedWidth && preconditioner != nullptr) continue;
    outcome = run_columns(width, matrix, preconditioner, most_steps);
    if (outcome.definite != Definite::kBlurred) break;
  }
  return outcome;
}

template <class Scalar>
TestOutcome<Scalar> RandomTest<Scalar>::run_columns(Index width, const TestedMatrix<Scalar>& matrix,
                                                    const Preconditioner<Scalar>* preconditioner,
                                                    double most_steps) {
  // The shares 1 / (t (t + 1)) add up to one. A standard normal number is under delta in modulus
  // with probability at most sqrt(2 / pi) delta.
  ++tests_;
  const double share = probability_ / (tests_ * (tests_ + 1.0));
  const double threshold = std::pow(share, 1 / double(width)) * std::sqrt(std::numbers::pi / 2);
  std::seed_seq seeds{std::uint32_t(seed_), std::uint32_t(seed_ >> 32U), tests_};
  std::mt19937_64 random(seeds);
  return ConjugateGradients<Scalar>(problem_, matrix, preconditioner, width, context_, statistics_)
      .run(random, threshold, most_steps);
}

template class RandomTest<double>;
template class RandomTest<Complex>;

}  // namespace plmr
