#include "core/count/combinations.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/dense/kernels.h"

namespace plmr::counting {
namespace {

// A row whose entries should add up to zero misses that by a few rounding errors.
constexpr double kDominanceSlack = 8 * kEpsilon;

// Far enough from singular that rounding cannot matter.
constexpr double kStrictDominance = 1e-10;

// Gathering and moving an entry of the factor takes as long as this many operations.
constexpr double kWorkPerEntry = 100;

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> diagonal_matrix(const std::vector<double>& entries) {
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
  matrix->order = static_cast<Index>(entries.size());
  matrix->column_starts.resize(entries.size() + 1);
  std::iota(matrix->column_starts.begin(), matrix->column_starts.end(), 0);
  matrix->rows.resize(entries.size());
  std::iota(matrix->rows.begin(), matrix->rows.end(), 0);
  matrix->values.assign(entries.begin(), entries.end());
  return matrix;
}

template <class Scalar>
class TermCombinations final : public Combinations {
 public:
  TermCombinations(const Problem<Scalar>& problem, Context& context, Statistics& statistics)
      : problem_(problem),
        context_(context),
        statistics_(statistics),
        analysis_(problem.analysis(context, statistics)) {}

  Index order() const override { return problem_.order(); }
  std::size_t size() const override { return problem_.terms().size(); }
  const Expression& function(std::size_t term) const override {
    return problem_.terms()[term].function;
  }
  const std::string& label(std::size_t term) const override { return problem_.terms()[term].label; }

  double factor_work() const override {
    const FactorCost cost = analysis_->cost();
    return cost.flops + kWorkPerEntry * static_cast<double>(cost.entries);
  }

  Probe probe(double shift, Statistics& statistics) const override {
    return probe_shift(problem_, shift, context_, statistics);
  }

  std::vector<double> diagonal(const Combination& combination) const override {
    std::vector<double> result(order());
    for (std::size_t j = 0; j < size(); ++j) {
      if (combination[j] == 0) continue;
      const HermitianMatrix<Scalar>& matrix = *problem_.terms()[j].matrix;
      for (Index i = 0; i < order(); ++i) {
        const auto end = matrix.rows.begin() + matrix.column_starts[i + 1];
        const auto entry = std::lower_bound(matrix.rows.begin() + matrix.column_starts[i], end, i);
        if (entry == end || *entry != i) continue;
        result[i] += combination[j] * std::real(matrix.values[entry - matrix.rows.begin()]);
      }
    }
    return result;
  }

  Dominance dominance(const Combination& combination) const override {
    const std::vector<double> centres = diagonal(combination);
    std::vector<double> roots(centres.size());
    std::ranges::transform(centres, roots.begin(), [](double d) { return std::sqrt(std::abs(d)); });
    // The largest radius over its centre, as the matrix stands and scaled to a unit diagonal.
    double plain = 0;
    double scaled = 0;
    std::vector<Scalar> sums(order());
    for (Index column = 0; column < order(); ++column) {
      visit_column(combination, column, [&](Index row, Scalar entry) { sums[row] += entry; });
      sums[column] = 0;
      double radius = 0;
      double scaled_radius = 0;
      visit_column(combination, column, [&](Index row, Scalar /*entry*/) {
        if (sums[row] == Scalar(0)) return;
        const double entry = std::abs(std::exchange(sums[row], Scalar(0)));
        radius += entry;
        scaled_radius += entry / roots[row];
      });
      if (radius == 0) continue;
      plain = std::max(plain, radius / std::abs(centres[column]));
      scaled = std::max(scaled, scaled_radius / roots[column]);
      if (std::min(plain, scaled) > 1 + kDominanceSlack) return {};
    }
    const auto [lowest, highest] = std::ranges::minmax(centres);
    if (lowest < 0 && highest > 0) return {.diagonal = plain == 0};
    return {.sign = lowest < 0 ? -1 : 1,
            .strict = (lowest > 0 || highest < 0) && std::min(plain, scaled) < 1 - kStrictDominance,
            .diagonal = plain == 0};
  }

  std::vector<double> row_sizes(const Combination& combination) const override {
    Combination sizes = combination;
    for (double& value : sizes) value = std::abs(value);
    std::vector<double> result = problem_.row_weights(sizes);
    for (Index column = 0; column < order(); ++column) {
      bool occupied = false;
      visit_column(sizes, column, [&](Index, Scalar entry) { occupied |= entry != Scalar(0); });
      if (!occupied) result[column] = 0;
    }
    return result;
  }

  double majorant_excess(std::size_t term) override {
    prepare_padding();
    return majorant_excess_[term];
  }

  Factored factor(const Combination& combination, const Padding& padding,
                  bool with_witness) override {
    Combination coefficients = combination;
    const bool padded = padding.identity != 0 ||
                        std::ranges::any_of(padding.majorants, [](double c) { return c != 0; });
    if (padded) {
      prepare_padding();
      coefficients.insert(coefficients.end(), padding.majorants.begin(), padding.majorants.end());
      coefficients.resize(2 * size());
      coefficients.push_back(padding.identity);
    }
    Ldl<Scalar> ldl(padded ? padded_analysis_ : analysis_);
    {
      const Stopwatch stopwatch(statistics_.factor_seconds);
      ldl.factor(coefficients, context_);
      ++statistics_.factorizations;
    }
    Factored result = {ldl.inertia(), ldl.trustworthy()};
    if (with_witness && result.inertia.negative > 0) result.witness = witness(ldl, combination);
    return result;
  }

 private:
  template <class Visitor>
  void visit_column(const Combination& combination, Index column, const Visitor& visit) const {
    for (std::size_t j = 0; j < size(); ++j) {
      if (combination[j] == 0) continue;
      const HermitianMatrix<Scalar>& matrix = *problem_.terms()[j].matrix;
      for (Index k = matrix.column_starts[column]; k < matrix.column_starts[column + 1]; ++k) {
        visit(matrix.rows[k], combination[j] * matrix.values[k]);
      }
    }
  }

  // x = L^-* (|D|^-1 - D^-1) L^-1 b draws on the negative pivots alone.
  Combination witness(const Ldl<Scalar>& ldl, const Combination& combination) const {
    Block<Scalar> block(order(), 2);
    const View<Scalar> x = block.columns(0, 1);
    const View<Scalar> other = block.columns(1, 1);
    std::vector<double> roots = row_sizes(combination);
    for (double& root : roots) root = std::sqrt(root);
    fill_random<Scalar>(1, x);
    scale_rows<Scalar>(x, roots, x);
    copy<Scalar>(x, other);
    ldl.solve_absolute(x);
    ldl.solve(other);
    add_scaled_columns<Scalar>(other, std::vector{-1.0}, x);
    Combination forms(size());
    for (std::size_t j = 0; j < size(); ++j) {
      problem_.terms()[j].action->apply(x, other);
      column_dots<Scalar>(x, other, std::span(forms).subspan(j, 1));
    }
    return forms;
  }

  // Gershgorin's radii of the equilibrated matrix, so that the bound follows any grading.
  std::vector<double> majorant(std::size_t term, double& excess) const {
    Combination alone(size());
    alone[term] = 1;
    std::vector<double> roots = problem_.row_weights(alone);
    for (double& root : roots) root = std::sqrt(root);
    std::vector<double> result(order());
    for (Index column = 0; column < order(); ++column) {
      double radius = 0;
      visit_column(alone, column,
                   [&](Index row, Scalar entry) { radius += std::abs(entry) / roots[row]; });
      result[column] = radius * roots[column];
      excess = std::max(excess, radius / roots[column]);
    }
    return result;
  }

  // Few problems need padding, so its analysis waits for the first use.
  void prepare_padding() {
    if (padded_analysis_) return;
    const Stopwatch stopwatch(statistics_.analysis_seconds);
    std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices;
    for (const Term<Scalar>& term : problem_.terms()) matrices.push_back(term.matrix);
    majorant_excess_.assign(size(), 1);
    for (std::size_t j = 0; j < size(); ++j) {
      matrices.push_back(diagonal_matrix<Scalar>(majorant(j, majorant_excess_[j])));
    }
    matrices.push_back(diagonal_matrix<Scalar>(std::vector<double>(order(), 1)));
    padded_analysis_ = std::make_shared<const Analysis<Scalar>>(std::move(matrices), context_);
  }

  const Problem<Scalar>& problem_;
  Context& context_;
  Statistics& statistics_;
  std::shared_ptr<const Analysis<Scalar>> analysis_;
  std::shared_ptr<const Analysis<Scalar>> padded_analysis_;
  std::vector<double> majorant_excess_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Combinations> make_combinations(const Problem<Scalar>& problem, Context& context,
                                                Statistics& statistics) {
  return std::make_unique<TermCombinations<Scalar>>(problem, context, statistics);
}

template std::unique_ptr<Combinations> make_combinations(const Problem<double>&, Context&,
                                                         Statistics&);
template std::unique_ptr<Combinations> make_combinations(const Problem<Complex>&, Context&,
                                                         Statistics&);

}  // namespace plmr::counting
