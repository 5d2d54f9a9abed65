#include <algorithm>
#include <functional>
#include <memory>
#include <numeric>

#include "core/factor/front.h"
#include "core/factor/memory_meter.h"
#include "core/factor/multifrontal.h"
#include "core/factor/ordering.h"

namespace plmr::sparse {
namespace {

template <class Value, class Word>
class MemoryForecast {
 public:
  MemoryForecast(const AssemblyTree& tree, Keeping keeping) : tree_(tree), keeping_(keeping) {}

  static constexpr std::size_t kValueBytes = kParts<Value> * sizeof(Word);

  struct Usage {
    std::size_t kept = 0;     // its part of the factor
    std::size_t exports = 0;  // the Schur complements that it leaves
    std::size_t peak = 0;     // of these and its work arrays
  };

  Usage of(const Assignment& segment) const {
    Usage usage;
    std::size_t front = 0;
    std::size_t stack = 0;
    for (const Assignment::Step& step : segment.steps) {
      const Supernode& node = tree_.nodes[step.node];
      front = std::max(std::min(front, front_bytes(step.later_front) + kTrimBytes),
                       front_bytes(node.order()));
      stack = std::max(std::min(stack, complement_bytes(step.later_stack) + kTrimBytes),
                       complement_bytes(step.stack));
      usage.kept += kept_bytes(node);
      if (step.exports) usage.exports += complement_bytes(complement_size(node.boundary));
      usage.peak = std::max(usage.peak, usage.kept + usage.exports + front + stack);
    }
    if (keeping_ == Keeping::kOnDisk) usage.peak += run_bytes(segment);
    return usage;
  }

  // The longest run on disk.
  static std::size_t run_bytes(const Assignment& segment) {
    const Index order = segment.steps.empty() ? 0 : segment.steps.front().later_front;
    return std::min(segment.entries * kValueBytes,
                    kDiskRunBytes + (Front<Value, Word>::kWindow + 2) * order * kValueBytes);
  }

 private:
  static std::size_t front_bytes(Index order) {
    return Front<Value, Word>::words_for(order) * sizeof(Word);
  }

  static std::size_t complement_bytes(Index values) {
    return values * kValueBytes + Front<Value, Word>::kLine * sizeof(Word);
  }

  // The rows are listed again for each window.
  std::size_t kept_bytes(const Supernode& node) const {
    if (keeping_ == Keeping::kNothing) return 0;
    const Index lists = 1 + node.pivots / (Front<Value, Word>::kWindow / 2);
    return (keeping_ == Keeping::kInMemory ? node.entries() * kValueBytes : 0) +
           lists * node.order() * sizeof(int) +
           (node.pivots / kPanelWidth<Value> + lists) * sizeof(Panel);
  }

  const AssemblyTree& tree_;
  Keeping keeping_;
};

}  // namespace

template <class Scalar>
MultifrontalPlan<Scalar>::MultifrontalPlan(const Matrices<Scalar>& terms, Context& context)
    : matrices(terms), equilibration(terms) {
  const auto graph = std::make_shared<const Graph>(union_graph(matrices, context));
  tree = build_assembly_tree(*graph, choose_elimination(graph, context), context);
  serial = make_schedule(tree, 1);
}

template <class Scalar>
std::size_t MultifrontalPlan<Scalar>::bytes() const {
  return equilibration.bytes() + tree.bytes() + serial.bytes();
}

template <class Value, class Word>
FactorCost multifrontal_cost(const AssemblyTree& tree, const Schedule& schedule, int threads,
                             Keeping keeping) {
  using Forecast = MemoryForecast<Value, Word>;
  const Forecast forecast(tree, keeping);
  const std::vector<Assignment>& segments = schedule.segments;
  std::vector<int> last_use(segments.size(), 0);  // the level that takes a segment's last export
  for (const Assignment& segment : segments) {
    for (const int feeder : segment.feeders) last_use[feeder] = segment.level;
  }
  std::size_t peak = 0;
  std::size_t kept = 0;
  std::size_t exports = 0;
  std::size_t rows = tree.variables.size();
  std::size_t longest_run = 0;
  std::vector<std::size_t> freed_after(segments.back().level + 1, 0);
  for (std::size_t i = 0; i < segments.size();) {
    const int level = segments[i].level;
    std::vector<std::size_t> extras;  // of each segment while it is at work
    for (; i < segments.size() && segments[i].level == level; ++i) {
      const auto usage = forecast.of(segments[i]);
      kept += usage.kept;
      exports += usage.exports;
      freed_after[last_use[i]] += usage.exports;
      extras.push_back(usage.peak - usage.kept - usage.exports);
      rows += segments[i].shared.size();
      longest_run = std::max(longest_run, Forecast::run_bytes(segments[i]));
    }
    std::ranges::sort(extras, std::greater());
    extras.resize(threads);
    peak = std::max(peak, std::accumulate(extras.begin(), extras.end(), kept + exports));
    exports -= freed_after[level];
  }
  const std::size_t column = rows * Forecast::kValueBytes;
  if (keeping == Keeping::kInMemory) {
    const std::size_t narrowest = column * Front<Value, Word>::kLine;
    peak = std::max(peak, kept + std::max(narrowest, std::min(2 * narrowest, kSolveBytes)));
  } else if (keeping == Keeping::kOnDisk) {
    peak = std::max(peak, kept + column * kColumnsPerDiskPass / kParts<ScalarOf<Value>> +
                              threads * longest_run);
  }
  constexpr double kOperationsPerFlop = (kIsComplex<Value> ? 4 : 1) * (kIsExtended<Value> ? 8 : 1);
  return {
      .entries = tree.factor_entries,
      .flops = tree.flops * kOperationsPerFlop,
      .peak_bytes = peak + bytes_by_variable<Value>(tree, threads),
      .disk_bytes = keeping == Keeping::kOnDisk ? tree.factor_entries * Forecast::kValueBytes : 0,
  };
}

template struct MultifrontalPlan<double>;
template struct MultifrontalPlan<Complex>;
template FactorCost multifrontal_cost<double, float>(const AssemblyTree&, const Schedule&, int,
                                                     Keeping);
template FactorCost multifrontal_cost<Complex, float>(const AssemblyTree&, const Schedule&, int,
                                                      Keeping);
template FactorCost multifrontal_cost<double, double>(const AssemblyTree&, const Schedule&, int,
                                                      Keeping);
template FactorCost multifrontal_cost<Complex, double>(const AssemblyTree&, const Schedule&, int,
                                                       Keeping);
template FactorCost multifrontal_cost<DoubleDouble, double>(const AssemblyTree&, const Schedule&,
                                                            int, Keeping);
template FactorCost multifrontal_cost<ComplexDoubleDouble, double>(const AssemblyTree&,
                                                                   const Schedule&, int, Keeping);

}  // namespace plmr::sparse
