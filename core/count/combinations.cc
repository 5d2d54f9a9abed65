#include "core/count/combinations.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/kernels.h"
#include "core/problem/entries.h"

namespace plmr::counting {
namespace {

// A row whose entries should add up to zero misses that by a few rounding errors.
constexpr double kDominanceSlack = 8 * kEpsilon;

// Far enough from singular that rounding cannot matter.
constexpr double kStrictDominance = 1e-10;

// Gathering and moving an entry of the factor takes as long as this many operations.
constexpr double kWorkPerEntry = 100;

template <class Scalar>
class TermCombinations final : public Combinations {
 public:
  explicit TermCombinations(ShiftedInverse<Scalar>& inverse)
      : inverse_(inverse),
        problem_(inverse.problem()),
        context_(inverse.context()),
        statistics_(inverse.statistics()) {}

  Index order() const override { return problem_.order(); }
  std::size_t size() const override { return problem_.terms().size(); }
  bool is_linear() const override { return problem_.is_linear(); }
  const Expression& function(std::size_t term) const override {
    return problem_.terms()[term].function;
  }
  const std::string& label(std::size_t term) const override { return problem_.terms()[term].label; }

  double factor_work() const override {
    const FactorCost cost = problem_.analysis(context_, statistics_)->cost();
    return cost.flops + kWorkPerEntry * static_cast<double>(cost.entries);
  }

  Count count(double shift, Precision precision) override {
    return count_at(shift, precision, inverse_);
  }

  std::vector<Count> count_side_by_side(std::span<const double> shifts, int at_once) override {
    inverse_.release();
    problem_.analysis(context_, statistics_);
    FactorLimits limits = inverse_.limits();
    limits.threads = std::max(limits.threads / at_once, 1);
    limits.memory.bytes /= at_once;
    limits.memory.tasks = at_once;
    std::vector<Count> counts(shifts.size());
    std::vector<Statistics> work(shifts.size());
    context_.run_parallel(std::ssize(shifts), at_once, [&](Index i) {
      ShiftedInverse<Scalar> own(problem_, limits, context_, work[i]);
      counts[i] = count_at(shifts[i], Precision::kDouble, own);
    });
    for (const Statistics& part : work) statistics_ += part;
    return counts;
  }

  std::vector<double> diagonal(const Combination& combination) const override {
    std::vector<double> result(order());
    for (std::size_t j = 0; j < size(); ++j) {
      if (combination[j] == 0) continue;
      const std::vector<double> own = diagonal_of(*problem_.terms()[j].matrix);
      for (Index i = 0; i < order(); ++i) result[i] += combination[j] * own[i];
    }
    return result;
  }

  double definite_share(const Combination& combination) const override {
    const auto is_used = [](double coefficient) { return coefficient != 0; };
    if (std::ranges::count_if(combination, is_used) != 1) return 0;
    const auto used = std::ranges::find_if(combination, is_used);
    const double share = problem_.definite_share(used - combination.begin(), context_, statistics_);
    return std::copysign(share, *used);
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

  std::vector<double> absolute_sum(const Combination& combination) const override {
    return problem_.absolute_sum(combination);
  }

  double majorant_excess(std::size_t term) const override {
    Combination alone(size());
    alone[term] = 1;
    const std::vector<double> weights = problem_.row_weights(alone);
    const std::vector<double>& majorant = problem_.majorant(term);
    double excess = 1;
    for (Index i = 0; i < order(); ++i) excess = std::max(excess, majorant[i] / weights[i]);
    return excess;
  }

  double entry_rounding(std::size_t term) const override { return problem_.input_rounding(term); }

  double entry_noise(std::size_t term) const override { return problem_.entry_noise(term); }

  Index longest_row() const override {
    Index longest = 0;
    for (const Term<Scalar>& term : problem_.terms())
      longest = std::max(longest, plmr::longest_row(*term.matrix));
    return longest;
  }

  std::optional<Index> negatives(const Combination& combination, Precision precision) override {
    const Factorization<Scalar>& ldl = inverse_.factor(
        {.coefficients = combination, .precision = precision, .keep_factor = false});
    return ldl.trustworthy() ? std::optional(ldl.inertia().negative) : std::nullopt;
  }

  Factored factor(const Combination& combination, const Padding& padding,
                  bool with_witness) override {
    const std::vector<double> added = diagonal_of_padding(padding);
    const Factorization<Scalar>& ldl = inverse_.factor(
        {.coefficients = combination, .keep_factor = with_witness, .diagonal = added});
    Factored result = {ldl.inertia(), ldl.trustworthy(), ldl.growth()};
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
  Combination witness(const Factorization<Scalar>& ldl, const Combination& combination) const {
    Block<Scalar> block(order(), 2);
    const View<Scalar> x = block.columns(0, 1);
    const View<Scalar> other = block.columns(1, 1);
    std::vector<double> roots = row_sizes(combination);
    for (double& root : roots) root = std::sqrt(root);
    fill_random<Scalar>(1, x);
    scale_rows<Scalar>(x, roots, x);
    copy<Scalar>(x, other);
    ldl.solve_absolute(x, context_);
    ldl.solve(other, context_);
    add_scaled_columns<Scalar>(other, std::vector{-1.0}, x);
    Combination forms(size());
    for (std::size_t j = 0; j < size(); ++j) {
      problem_.terms()[j].action->apply(x, other);
      column_dots<Scalar>(x, other, std::span(forms).subspan(j, 1));
    }
    return forms;
  }

  // Empty for no padding.
  std::vector<double> diagonal_of_padding(const Padding& padding) const {
    std::vector<double> sum(padding.identity != 0 ? order() : 0, padding.identity);
    for (std::size_t j = 0; j < padding.majorants.size(); ++j) {
      if (padding.majorants[j] == 0) continue;
      sum.resize(order());
      const std::vector<double>& majorant = problem_.majorant(j);
      for (Index i = 0; i < order(); ++i) sum[i] += padding.majorants[j] * majorant[i];
    }
    return sum;
  }

  ShiftedInverse<Scalar>& inverse_;
  const Problem<Scalar>& problem_;
  Context& context_;
  Statistics& statistics_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Combinations> make_combinations(ShiftedInverse<Scalar>& inverse) {
  return std::make_unique<TermCombinations<Scalar>>(inverse);
}

template std::unique_ptr<Combinations> make_combinations(ShiftedInverse<double>&);
template std::unique_ptr<Combinations> make_combinations(ShiftedInverse<Complex>&);

}  // namespace plmr::counting
