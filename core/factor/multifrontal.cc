#include "core/factor/multifrontal.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/factor/denormals.h"
#include "core/factor/kernels.h"

namespace plmr::sparse {
namespace {

// Small fronts take a microsecond each, and large ones poll by themselves.
constexpr int kFrontsPerPoll = 64;

// About a tenth of a second.
constexpr double kFlopsPerReport = 4e9;

// A front's Schur complement, waiting on the stack. Its rows are its delayed pivots, then its
// node's boundary.
struct Complement {
  const Supernode* node = nullptr;
  int delayed = 0;
  Index delayed_start = 0;  // in the factor's variables
  Index start = 0;          // on the stack
};

struct MultifrontalWorkspace {
  Buffer values;
  Buffer by_variable;
  Buffer front;
  Buffer stack;
  Buffer spreads;
  std::vector<Complement> waiting;
  std::vector<int> rows;
};

template <class Scalar>
class Multifrontal {
 public:
  Multifrontal(const MultifrontalPlan<Scalar>& plan, TriangularFactor<Scalar>& factor,
               MultifrontalWorkspace& work)
      : plan_(plan), tree_(plan.tree), factor_(factor), work_(work) {}

  bool run(std::span<const double> coefficients, double threshold, Context& context) {
    factor_.reset(tree_.variables, tree_.factor_entries);
    combine_terms(coefficients);
    if (!equilibrate(coefficients)) return false;
    front_memory_->reserve<double>(Front<Scalar>::doubles_for(tree_.largest_front));
    stack_->reserve<double>(tree_.stack_entries * kParts<Scalar> + Index{2} * kWidestVector);
    work_.waiting.clear();
    const FlushDenormals flush;
    for (std::size_t i = 0; i < tree_.nodes.size(); ++i) {
      if (i % kFrontsPerPoll == 0) context.poll();
      const Supernode& node = tree_.nodes[i];
      const Front<Scalar> front = open_front(node);
      add_entries(node, front);
      add_children(node, front);
      close_front(node, front, kernels_.eliminate(front, threshold, factor_.pivots, context));
      report_progress(node, context);
    }
    return std::isfinite(entry_sizes_);
  }

 private:
  void report_progress(const Supernode& node, Context& context) {
    flops_done_ += node.flops();
    if (flops_done_ < flops_reported_ + kFlopsPerReport) return;
    flops_reported_ = flops_done_;
    context.on_stage(Stage::kFactoring, std::min(1.0, flops_done_ / tree_.flops));
  }

  void combine_terms(std::span<const double> coefficients) {
    const Index slots = std::ssize(plan_.front_rows);
    values_ = value_memory_->reserve<Scalar>(slots);
    std::fill_n(values_, slots, Scalar{0});
    for (std::size_t t = 0; t < plan_.terms.size(); ++t) {
      const auto& term = plan_.terms[t];
      const double coefficient = coefficients[t];
      if (term.slots.empty()) {
        for (std::size_t i = 0; i < term.values.size(); ++i)
          values_[i] += coefficient * term.values[i];
      }
      for (std::size_t i = 0; i < term.slots.size(); ++i) {
        values_[term.slots[i]] += coefficient * term.values[i];
      }
    }
  }

  bool equilibrate(std::span<const double> coefficients) {
    const std::size_t order = tree_.variables.size();
    scaling_ = variable_memory_->reserve<double>(3 * std::ssize(tree_.variables));
    magnitudes_ = scaling_ + order;
    const std::span<double> magnitudes_by_row(magnitudes_ + order, order);
    plan_.equilibration.find(coefficients, factor_.scaling, magnitudes_by_row);
    double total = 0;
    for (std::size_t variable = 0; variable < order; ++variable) {
      scaling_[variable] = factor_.scaling[tree_.vertices[variable]];
      magnitudes_[variable] = magnitudes_by_row[tree_.vertices[variable]];
      total += magnitudes_[variable];
    }
    return std::isfinite(total);
  }

  std::span<const Complement> children_of(const Supernode& node) const {
    return std::span(work_.waiting).last(node.children);
  }

  // The children's delayed pivots come first, which keeps every child's rows in ascending order.
  Front<Scalar> open_front(const Supernode& node) {
    int delayed = 0;
    for (const Complement& child : children_of(node)) delayed += child.delayed;
    const int order = delayed + node.order();
    std::vector<int>& all = factor_.variables;
    all.resize(all.size() + order);
    int* const variables = all.data() + all.size() - order;
    int* next = variables;
    for (const Complement& child : children_of(node)) {
      next = std::copy_n(all.data() + child.delayed_start, child.delayed, next);
    }
    std::iota(next, next + node.pivots, node.first);
    std::copy_n(tree_.boundaries.data() + node.boundary_start, node.boundary, next + node.pivots);

    const Front<Scalar> front(order, delayed + node.pivots, variables,
                              front_memory_->reserve<double>(Front<Scalar>::doubles_for(order)));
    kernels_.clear(front);
    for (int row = 0; row < order; ++row) front.magnitudes[row] = magnitudes_[variables[row]];
    return front;
  }

  void add_entries(const Supernode& node, const Front<Scalar>& front) {
    const int delayed = front.candidates - node.pivots;
    double sizes = 0;
    for (int i = 0; i < node.pivots; ++i) {
      const int variable = node.first + i;
      double* const column = front.column(delayed + i);
      const double column_scaling = scaling_[variable];
      for (int slot = plan_.column_starts[variable]; slot < plan_.column_starts[variable + 1];
           ++slot) {
        const int row = delayed + plan_.front_rows[slot];
        const Scalar value = values_[slot] * column_scaling * scaling_[front.variables[row]];
        front.set(column, row, value);
        sizes += std::abs(std::real(value)) + std::abs(std::imag(value));
      }
    }
    entry_sizes_ += sizes;
  }

  void add_children(const Supernode& node, const Front<Scalar>& front) {
    if (node.children == 0) return;
    const int delayed = front.candidates - node.pivots;
    int next_delayed = 0;
    for (const Complement& child : children_of(node)) {
      std::span<const int> rows(&tree_.rows_in_parent[child.node->boundary_start],
                                child.node->boundary);
      if (delayed > 0) {
        work_.rows.clear();
        for (int i = 0; i < child.delayed; ++i) work_.rows.push_back(next_delayed++);
        for (const int row : rows) work_.rows.push_back(delayed + row);
        rows = work_.rows;
      }
      kernels_.extend_add(front, stack_->data<double>() + child.start, rows, work_.spreads);
    }
    stack_top_ = children_of(node).front().start;
    work_.waiting.resize(work_.waiting.size() - node.children);
  }

  void close_front(const Supernode& node, const Front<Scalar>& front, int eliminated) {
    const Index variables_start = front.variables - factor_.variables.data();
    factor_.add_columns(front, eliminated);
    if (node.boundary == 0) return;
    for (int row = eliminated; row < front.order; ++row) {
      magnitudes_[front.variables[row]] = front.magnitudes[row];
    }
    const Index start = stack_top_;
    stack_top_ += triangle_size(front.order - eliminated) * kParts<Scalar>;
    kernels_.save_complement(front, eliminated,
                             stack_->reserve<double>(stack_top_ + kWidestVector, start) + start);
    work_.waiting.push_back(
        {&node, front.candidates - eliminated, variables_start + eliminated, start});
  }

  const MultifrontalPlan<Scalar>& plan_;
  const AssemblyTree& tree_;
  const Kernels<Scalar>& kernels_ = kernels<Scalar>();
  TriangularFactor<Scalar>& factor_;
  MultifrontalWorkspace& work_;
  const BufferLoan value_memory_{work_.values};
  const BufferLoan variable_memory_{work_.by_variable};
  const BufferLoan front_memory_{work_.front};
  const BufferLoan stack_{work_.stack};
  Scalar* values_ = nullptr;      // by slot
  double* scaling_ = nullptr;     // by variable
  double* magnitudes_ = nullptr;  // by variable
  Index stack_top_ = 0;
  double flops_done_ = 0;
  double flops_reported_ = 0;
  double entry_sizes_ = 0;  // not finite if any entry is not
};

}  // namespace

template <class Scalar>
bool factor_multifrontal(const MultifrontalPlan<Scalar>& plan, std::span<const double> coefficients,
                         double threshold, TriangularFactor<Scalar>& factor, Context& context) {
  static thread_local MultifrontalWorkspace work;
  return Multifrontal<Scalar>(plan, factor, work).run(coefficients, threshold, context);
}

template bool factor_multifrontal(const MultifrontalPlan<double>&, std::span<const double>, double,
                                  TriangularFactor<double>&, Context&);
template bool factor_multifrontal(const MultifrontalPlan<Complex>&, std::span<const double>, double,
                                  TriangularFactor<Complex>&, Context&);

}  // namespace plmr::sparse
