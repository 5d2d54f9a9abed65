#include "core/factor/multifrontal.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>

#include "core/factor/decouple.h"
#include "core/factor/denormals.h"
#include "core/factor/kernels.h"
#include "core/factor/memory_meter.h"
#include "core/factor/segment_writer.h"

namespace plmr::sparse {
namespace {

// Small fronts take a microsecond each, and large ones poll by themselves.
constexpr int kFrontsPerPoll = 64;

// About a tenth of a second.
constexpr double kFlopsPerReport = 4e9;

// Delayed pivots are decoupled once they outnumber the rows that they touch by this much.
constexpr bool are_crowded(Index delayed, Index rows) { return delayed >= rows + rows / 2 + 16; }

// A front's Schur complement, waiting for its parent. Its rows are its delayed pivots, then `rows`.
struct Complement {
  int node = 0;
  int parent = 0;
  std::vector<int> delayed = {};  // their variables
  std::span<const int> rows;      // of the parent's front, if that had no delayed pivots
  Index start = 0;                // on the stack, unless it has memory of its own
  Buffer own = {};
  std::size_t own_bytes = 0;
};

struct MultifrontalWorkspace {
  Buffer front;
  Buffer stack;
  Buffer places;
  Buffer spreads;
};

// What the segments of one factorization share.
template <class Value>
struct Factoring {
  struct Outcome {
    Pivots<Value> pivots;
    std::vector<Complement> exports;
    double entry_sizes = 0;  // not finite if any entry is not
  };

  void report_progress(double flops) {
    team.context().on_stage(Stage::kFactoring,
                            std::min(1.0, (flops_done += flops) / plan.tree.flops));
  }

  const MultifrontalPlan<ScalarOf<Value>>& plan;
  const MultifrontalTask& task;
  TriangularFactor<Value>& factor;
  Team& team;
  MemoryMeter& meter;
  std::span<const double> magnitudes;  // of the scaled diagonal's terms, by row
  std::vector<Outcome> outcomes;       // by segment
  std::atomic<double> flops_done = 0;
};

// The elimination of one segment's fronts.
template <class Value, class Word>
class Multifrontal {
 public:
  Multifrontal(Factoring<Value>& whole, Index segment, MultifrontalWorkspace& work)
      : whole_(whole),
        tree_(whole.plan.tree),
        assignment_(whole.task.schedule.segments[segment]),
        segment_(whole.factor.segments[segment]),
        outcome_(whole.outcomes[segment]),
        front_memory_(work.front, whole.meter, Matrix::words_for(assignment_.steps[0].later_front)),
        stack_(work.stack, whole.meter, stack_words(assignment_.steps[0].later_stack)),
        place_memory_(work.places),
        places_(work.places.reserve<int>(std::ssize(tree_.variables))),
        spreads_(work.spreads) {
    outcome_.pivots.inverses = whole.factor.inverses;
    if (whole.task.keeping != Keeping::kNothing) {
      writer_.emplace(segment_, assignment_.entries, whole.factor.file.get(), whole.meter,
                      whole.team.context());
    }
  }

  void run() {
    gather_imports();
    double flops = 0;
    for (std::size_t i = 0; i < assignment_.steps.size(); ++i) {
      if (i % kFrontsPerPoll == 0) whole_.team.context().poll();
      const Assignment::Step& step = assignment_.steps[i];
      const Supernode& node = tree_.nodes[step.node];
      front_memory_.trim(Matrix::words_for(step.later_front));
      stack_.trim(std::max(stack_top_ + Matrix::kLine, stack_words(step.later_stack)));
      take_children(step.node);
      thin_out_delayed(node);
      const Matrix front = open_front(node);
      add_entries(node, front);
      add_children(children_, front, {});
      close_front(step, front, eliminate(front));
      if ((flops += node.flops()) > kFlopsPerReport)
        whole_.report_progress(std::exchange(flops, 0));
    }
    whole_.flops_done += flops;
    if (writer_) writer_->finish();
    if (writer_ && !assignment_.shared.empty()) point_to_copies();
  }

 private:
  using Matrix = Front<Value, Word>;

  static Index stack_words(Index values) { return values * kParts<Value> + Matrix::kLine; }

  // Leaves those of the first node at the back.
  void gather_imports() {
    const auto is_mine = [&](int node) {
      return std::ranges::binary_search(assignment_.steps, node, {}, &Assignment::Step::node);
    };
    for (const int feeder : assignment_.feeders) {
      for (Complement& complement : whole_.outcomes[feeder].exports) {
        if (is_mine(complement.parent)) imports_.push_back(&complement);
      }
    }
    std::ranges::sort(imports_, std::greater(), &Complement::parent);
  }

  // In the tree's order, so that the sums do not depend on how it was cut. Those from the stack
  // stay intact until the front is closed.
  void take_children(int node) {
    children_.clear();
    for (; !waiting_.empty() && waiting_.back().parent == node; waiting_.pop_back()) {
      stack_top_ = waiting_.back().start;
      children_.push_back(std::move(waiting_.back()));
    }
    for (; !imports_.empty() && imports_.back()->parent == node; imports_.pop_back()) {
      children_.push_back(std::move(*imports_.back()));
    }
    std::ranges::sort(children_, {}, &Complement::node);
  }

  static int delayed_in(std::span<const Complement> children) {
    std::size_t count = 0;
    for (const Complement& child : children) count += child.delayed.size();
    return static_cast<int>(count);
  }

  // Keeps the front within a small multiple of its order, however many pivots its children delay.
  void thin_out_delayed(const Supernode& node) {
    merged_rows_.clear();
    for (int delayed = delayed_in(children_); are_crowded(3 * Index{delayed}, node.order());) {
      merge_crowded_children(node);
      const int before = std::exchange(delayed, delayed_in(children_));
      if (delayed > before - before / 8 - 1) break;
    }
  }

  // Children with the same few rows come together.
  void merge_crowded_children(const Supernode& node) {
    std::ranges::stable_sort(children_, [](const Complement& a, const Complement& b) {
      return a.rows.size() != b.rows.size() ? a.rows.size() < b.rows.size()
                                            : std::ranges::lexicographical_compare(a.rows, b.rows);
    });
    std::vector<Complement> result;
    std::vector<Complement> batch;
    std::vector<int> rows;
    std::vector<int> united;
    Index delayed = 0;
    for (Complement& child : children_) {
      if (child.delayed.empty()) {
        result.push_back(std::move(child));
        continue;
      }
      united.clear();
      std::ranges::set_union(rows, child.rows, std::back_inserter(united));
      rows.swap(united);
      delayed += std::ssize(child.delayed);
      batch.push_back(std::move(child));
      if (!are_crowded(delayed, std::ssize(rows))) continue;
      result.push_back(merge(node, batch, merged_rows_.emplace_back(std::exchange(rows, {}))));
      batch.clear();
      delayed = 0;
    }
    std::ranges::move(batch, std::back_inserter(result));
    children_ = std::move(result);
  }

  // Eliminates most of the batch's delayed pivots in a front of their own, with these of the
  // node's rows.
  Complement merge(const Supernode& node, std::span<Complement> batch, std::span<const int> rows) {
    whole_.team.context().poll();
    const int delayed = list_delayed(batch);
    for (const int row : rows) {
      variables_.push_back(row < node.pivots
                               ? node.first + row
                               : tree_.boundaries[node.boundary_start + row - node.pivots]);
    }
    const Matrix front = cleared_front(delayed);
    add_children(batch, front, rows);
    const double largest =
        Decoupling<Value, Word>(front).run([&](auto variables, auto multipliers) {
          whole_.team.context().poll();
          if (writer_) writer_->add_congruence(variables, multipliers);
        });
    outcome_.pivots.growth = std::max(outcome_.pivots.growth, largest);
    Complement merged = {.node = batch.front().node, .parent = batch.front().parent, .rows = rows};
    save(front, eliminate(front), true, merged);
    return merged;
  }

  // Delayed pivots come first, which keeps every child's rows in ascending order.
  int list_delayed(std::span<const Complement> children) {
    variables_.clear();
    for (const Complement& child : children) {
      variables_.insert(variables_.end(), child.delayed.begin(), child.delayed.end());
    }
    return static_cast<int>(variables_.size());
  }

  Matrix cleared_front(int candidates) {
    const int order = static_cast<int>(variables_.size());
    const Matrix front(order, candidates, variables_.data(),
                       front_memory_.use(Matrix::words_for(order)));
    kernels_.clear(front, whole_.team);
    return front;
  }

  Matrix open_front(const Supernode& node) {
    const int delayed = list_delayed(children_);
    variables_.resize(delayed + node.order());
    int* const own = variables_.data() + delayed;
    std::iota(own, own + node.pivots, node.first);
    std::copy_n(tree_.boundaries.data() + node.boundary_start, node.boundary, own + node.pivots);
    for (int i = 0; i < node.order(); ++i) places_[own[i]] = delayed + i;
    return cleared_front(delayed + node.pivots);
  }

  RealOf<Value> coefficient(std::size_t term) const {
    const MultifrontalTask& task = whole_.task;
    if constexpr (kIsExtended<Value>) {
      if (!task.corrections.empty()) {
        return DoubleDouble::sum_of(task.coefficients[term], task.corrections[term]);
      }
    }
    return task.coefficients[term];
  }

  // The matrices keep their own order, so each column that comes up would miss the cache.
  template <class Sparse>
  void prefetch_columns(const Sparse& matrix, int variable) const {
    constexpr int kAhead = 12;
    if (variable + 2 * kAhead >= matrix.order) return;
    __builtin_prefetch(&matrix.column_starts[tree_.vertices[variable + 2 * kAhead]]);
    const Index start = matrix.column_starts[tree_.vertices[variable + kAhead]];
    __builtin_prefetch(matrix.rows.data() + start);
    __builtin_prefetch(matrix.values.data() + start);
  }

  void add_entries(const Supernode& node, const Matrix& front) {
    const double* const scaling = whole_.factor.scaling.data();
    const int* const variable_of_row = tree_.variables.data();
    const int* const places = places_;
    double sizes = 0;
    for (std::size_t term = 0; term < whole_.plan.matrices.size(); ++term) {
      const auto& matrix = *whole_.plan.matrices[term];
      const RealOf<Value> weight = coefficient(term);
      if (leading(weight) == 0) continue;
      for (int variable = node.first; variable < node.first + node.pivots; ++variable) {
        prefetch_columns(matrix, variable);
        const int vertex = tree_.vertices[variable];
        const double column_scaling = scaling[vertex];
        Word* const column = front.column(places[variable]);
        const Index end = matrix.column_starts[vertex + 1];
        for (Index at = matrix.column_starts[vertex]; at < end; ++at) {
          const int other = matrix.rows[at];
          if (variable_of_row[other] < variable) continue;
          const int row = places[variable_of_row[other]];
          const Value value = Value(matrix.values[at]) * weight * column_scaling * scaling[other];
          front.set(column, row, front.get(column, row) + value);
          sizes += std::abs(std::real(leading(value))) + std::abs(std::imag(leading(value)));
        }
      }
    }
    outcome_.entry_sizes += sizes;
    for (int variable = node.first; variable < node.first + node.pivots; ++variable) {
      const int vertex = tree_.vertices[variable];
      const int row = places[variable];
      front.magnitudes[row] = static_cast<Word>(whole_.magnitudes[vertex]);
      if (whole_.task.diagonal.empty()) continue;
      const Value added(
          RealOf<Value>(whole_.task.diagonal[vertex] * scaling[vertex] * scaling[vertex]));
      front.set(front.column(row), row, front.get(front.column(row), row) + added);
    }
  }

  // `present` lists the rows of the node that the front has, unless it has them all.
  void add_children(std::span<Complement> children, const Matrix& front,
                    std::span<const int> present) {
    const int delayed = delayed_in(children);
    int next_delayed = 0;
    for (Complement& child : children) {
      std::span<const int> rows = child.rows;
      if (delayed > 0) {
        rows_.clear();
        for (std::size_t i = 0; i < child.delayed.size(); ++i) rows_.push_back(next_delayed++);
        for (const int row : rows) {
          rows_.push_back(
              delayed +
              (present.empty() ? row : std::ranges::lower_bound(present, row) - present.begin()));
        }
        rows = rows_;
      }
      kernels_.extend_add(
          front, child.own_bytes > 0 ? child.own.data<Word>() : stack_.data() + child.start, rows,
          spreads_, whole_.team);
      child.own.release();
      whole_.meter.give_back(child.own_bytes);
    }
  }

  int eliminate(const Matrix& front) {
    const std::function<void(int, int)> keep = [this, &front](int first, int end) {
      if (writer_) writer_->add_columns(front, first, end);
    };
    return kernels_.eliminate(front, {whole_.task.allowance, outcome_.pivots, whole_.team, keep});
  }

  void close_front(const Assignment::Step& step, const Matrix& front, int eliminated) {
    const Supernode& node = tree_.nodes[step.node];
    if (node.parent < 0) return;
    Complement complement = {
        .node = step.node,
        .parent = node.parent,
        .rows = std::span(tree_.rows_in_parent).subspan(node.boundary_start, node.boundary)};
    save(front, eliminated, step.exports, complement);
    (step.exports ? outcome_.exports : waiting_).push_back(std::move(complement));
  }

  void save(const Matrix& front, int eliminated, bool apart, Complement& complement) {
    complement.delayed.assign(front.variables + eliminated, front.variables + front.candidates);
    const Index words = stack_words(complement_size(front.order - eliminated));
    Word* to = nullptr;
    if (apart) {
      complement.own_bytes = words * sizeof(Word);
      whole_.meter.take(complement.own_bytes);
      to = complement.own.reserve<Word>(words);
    } else {
      complement.start = stack_top_;
      to = stack_.use(stack_top_ + words, stack_top_) + stack_top_;
      stack_top_ += words - Matrix::kLine;
    }
    kernels_.save_complement(front, eliminated, to, whole_.team);
  }

  void point_to_copies() {
    for (const PanelRun& run : segment_.runs) {
      for (const int variable : run.variables) places_[variable] = variable;
    }
    int copy = segment_.first_copy;
    for (const int variable : segment_.shared) places_[variable] = copy++;
    for (PanelRun& run : segment_.runs) {
      for (int& variable : run.variables) variable = places_[variable];
    }
  }

  Factoring<Value>& whole_;
  const AssemblyTree& tree_;
  const Assignment& assignment_;
  Segment& segment_;
  typename Factoring<Value>::Outcome& outcome_;
  const FrontKernels<Value, Word>& kernels_ = front_kernels<Value, Word>();
  MeteredArray<Word> front_memory_;
  MeteredArray<Word> stack_;
  const BufferLoan place_memory_;
  int* places_;  // the front's row of each of its variables
  Buffer& spreads_;
  std::optional<SegmentWriter<Value, Word>> writer_;
  Index stack_top_ = 0;
  std::vector<Complement> waiting_;
  std::vector<Complement*> imports_;
  std::vector<Complement> children_;
  std::vector<std::vector<int>> merged_rows_;  // of the children that merge() made
  std::vector<int> variables_;
  std::vector<int> rows_;
};

MultifrontalWorkspace& thread_workspace() {
  static thread_local MultifrontalWorkspace work;
  return work;
}

// Keeps the memory of the last factor only where that is small, since no limit counts it.
template <class Value>
void prepare_factor(const AssemblyTree& tree, const MultifrontalTask& task, std::size_t value_bytes,
                    TriangularFactor<Value>& factor, Context& context) {
  if (task.keeping != Keeping::kInMemory || factor.bytes() > kLargeBufferBytes)
    factor.segments.clear();
  factor.reset(tree.variables, 0);
  if (task.keeping == Keeping::kOnDisk) {
    factor.file = std::make_unique<FactorFile>(tree.factor_entries * value_bytes, context);
  }
  factor.segments.resize(task.schedule.segments.size());
  int copy = static_cast<int>(tree.variables.size());
  for (std::size_t i = 0; i < factor.segments.size(); ++i) {
    Segment& segment = factor.segments[i];
    segment.runs.resize(1);
    segment.level = task.schedule.segments[i].level;
    segment.shared = task.schedule.segments[i].shared;
    segment.first_copy = std::exchange(copy, copy + static_cast<int>(segment.shared.size()));
  }
}

}  // namespace

template <class Value, class Word>
bool factor_multifrontal(const MultifrontalPlan<ScalarOf<Value>>& plan,
                         const MultifrontalTask& task, TriangularFactor<Value>& factor,
                         Context& context) {
  MemoryMeter meter(task.most_bytes);
  meter.take(
      bytes_by_variable<Value>(plan.tree, task.schedule.segments.size() > 1 ? task.threads : 1));
  prepare_factor(plan.tree, task, kParts<Value> * sizeof(Word), factor, context);
  factor.single_precision = std::is_same_v<Word, float>;
  if (plan.tree.nodes.empty()) return true;
  std::vector<double> magnitudes(plan.tree.variables.size());
  plan.equilibration.find(task.coefficients, factor.scaling, magnitudes, task.diagonal);
  double sizes = std::accumulate(magnitudes.begin(), magnitudes.end(), 0.0);
  if (!std::isfinite(sizes)) return false;

  const std::vector<Assignment>& segments = task.schedule.segments;
  Team team(context, task.threads);
  Factoring<Value> whole = {plan, task, factor, team, meter, magnitudes, {}};
  whole.outcomes.resize(segments.size());
  if (plan.tree.flops > kFlopsPerReport) whole.report_progress(0);
  for (Index done = 0; done < std::ssize(segments);) {
    const Index count = std::ranges::count(segments, segments[done].level, &Assignment::level);
    run_flushed(team, count, 1, [&](Index i, Index) {
      Multifrontal<Value, Word>(whole, done + i, thread_workspace()).run();
    });
    done += count;
  }
  for (const auto& outcome : whole.outcomes) {
    factor.pivots.include(outcome.pivots);
    sizes += outcome.entry_sizes;
  }
  return std::isfinite(sizes);
}

template bool factor_multifrontal<double, float>(const MultifrontalPlan<double>&,
                                                 const MultifrontalTask&, TriangularFactor<double>&,
                                                 Context&);
template bool factor_multifrontal<Complex, float>(const MultifrontalPlan<Complex>&,
                                                  const MultifrontalTask&,
                                                  TriangularFactor<Complex>&, Context&);
template bool factor_multifrontal<double, double>(const MultifrontalPlan<double>&,
                                                  const MultifrontalTask&,
                                                  TriangularFactor<double>&, Context&);
template bool factor_multifrontal<Complex, double>(const MultifrontalPlan<Complex>&,
                                                   const MultifrontalTask&,
                                                   TriangularFactor<Complex>&, Context&);
template bool factor_multifrontal<DoubleDouble, double>(const MultifrontalPlan<double>&,
                                                        const MultifrontalTask&,
                                                        TriangularFactor<DoubleDouble>&, Context&);
template bool factor_multifrontal<ComplexDoubleDouble, double>(
    const MultifrontalPlan<Complex>&, const MultifrontalTask&,
    TriangularFactor<ComplexDoubleDouble>&, Context&);

}  // namespace plmr::sparse
