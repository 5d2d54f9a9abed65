#include "core/precondition/incomplete.h"

#include <algorithm>
#include <vector>

#include "core/factor/assembly_tree.h"
#include "core/factor/ordering.h"
#include "core/precondition/column_groups.h"
#include "core/precondition/crout.h"

namespace plmr {
namespace {

// From this drop tolerance on, rounding L to single precision is the smaller error.
constexpr double kDropToleranceForSingle = 1e-6;

// A factor that passes its cap is begun again with a looser tolerance. One under the least of
// these saves too little to be worth an attempt.
constexpr double kToleranceStep = 3;
constexpr double kLeastRaisedTolerance = 3e-5;

// The automatic cap on fill. It holds the exact factor of a two-dimensional stencil, and what a
// drop tolerance of 1e-4 keeps of a three-dimensional one.
constexpr double kAutomaticFillPerRow = 80;
constexpr double kAutomaticFillPerEntry = 1.5;

// Entries of L below its diagonal.
Index fill_budget(const sparse::Graph& graph, double max_fill) {
  const double order = graph.order();
  const double entries = order + static_cast<double>(graph.neighbours.size());
  const double budget = max_fill > 0
                            ? max_fill * entries - order
                            : kAutomaticFillPerRow * order + kAutomaticFillPerEntry * entries;
  return static_cast<Index>(std::clamp(budget, 0.0, order * order));
}

template <class Scalar>
class IncompleteLdl final : public Preconditioner<Scalar> {
 public:
  IncompleteLdl(const ScaledSum<Scalar>& matrix, const PreconditionerOptions& options,
                Context& context)
      : absolute_(options.absolute) {
    auto graph =
        std::make_shared<const sparse::Graph>(sparse::union_graph(matrix.matrices, context));
    DropRule rule = {options.drop_tolerance, fill_budget(*graph, options.max_fill)};
    const Index expected = std::min(rule.budget, fill_budget(*graph, 0));
    variables_ = sparse::inverse_permutation(sparse::cheap_order(graph, context));
    graph.reset();
    factor_.reset(variables_, expected);
    factor_.last_run().variables.reserve(expected + matrix.order());
    CroutOutcome outcome = factor_incompletely(matrix, rule, factor_, context);
    // Cutting long columns short would drop large entries, and ruin an indefinite factor.
    while (outcome == CroutOutcome::kOverBudget) {
      rule.tolerance = std::max(kToleranceStep * rule.tolerance, kLeastRaisedTolerance);
      outcome = factor_incompletely(matrix, rule, factor_, context);
    }
    // An inner solve's short recurrences lose their way if the preconditioner is not quite linear.
    const bool tolerates_single = outcome == CroutOutcome::kIncomplete &&
                                  rule.tolerance >= kDropToleranceForSingle &&
                                  options.inner_tolerance == 0;
    if (tolerates_single && factor_.bytes() > sparse::kLargeBufferBytes) factor_.demote();
  }

  void apply(View<Scalar> block, Context& context) const override {
    for_each_group(block, context, [&](View<Scalar> group) { factor_.solve(group, absolute_); });
  }

  bool is_positive_definite() const override { return absolute_; }
  std::size_t bytes() const override { return factor_.bytes() + sparse::bytes_of(variables_); }

 private:
  bool absolute_;
  std::vector<int> variables_;
  sparse::TriangularFactor<Scalar> factor_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_incomplete(const ScaledSum<Scalar>& matrix,
                                                              const PreconditionerOptions& options,
                                                              Context& context) {
  return std::make_shared<const IncompleteLdl<Scalar>>(matrix, options, context);
}

template <class Scalar>
std::size_t incomplete_bytes(const sparse::Matrices<Scalar>& matrices,
                             const PreconditionerOptions& options, Context& context) {
  // An entry has a value and a row, and a link from that row until the row is eliminated. Under
  // half of the links are alive at a time.
  constexpr double kBytesPerEntry = sizeof(Scalar) + 2 * sizeof(int);
  constexpr double kBytesPerRow = 192 + 64 * kParts<Scalar>;
  constexpr double kMostBytes = 0x1p62;
  const sparse::Graph graph = sparse::union_graph(matrices, context);
  const Index entries =
      std::min(fill_budget(graph, options.max_fill), sparse::triangle_size(graph.order()));
  return static_cast<std::size_t>(std::min(
      kBytesPerEntry * static_cast<double>(entries) + kBytesPerRow * graph.order(), kMostBytes));
}

template std::shared_ptr<const Preconditioner<double>> make_incomplete(const ScaledSum<double>&,
                                                                       const PreconditionerOptions&,
                                                                       Context&);
template std::shared_ptr<const Preconditioner<Complex>> make_incomplete(
    const ScaledSum<Complex>&, const PreconditionerOptions&, Context&);
template std::size_t incomplete_bytes(const sparse::Matrices<double>&, const PreconditionerOptions&,
                                      Context&);
template std::size_t incomplete_bytes(const sparse::Matrices<Complex>&,
                                      const PreconditionerOptions&, Context&);

}  // namespace plmr
