#include "core/precondition/crout.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/sparse/factor/denormals.h"
#include "core/sparse/factor/ordering.h"

namespace plmr {
namespace {

using sparse::size_of;

// Large entries of L magnify what was dropped, so this is stricter than for an exact factor.
constexpr double kLargestMultiplier = 5;

// Each step of the search for a pivot meets a larger entry, so only overflow gets this far.
constexpr int kLongestPivotSearch = 100;

// The least that stands in for a pivot that has cancelled: the root of epsilon.
constexpr double kSmallestStandIn = 1.5e-8;

constexpr Index kUpdatesPerPoll = 1 << 20;

// Left-looking elimination with rook pivoting. A column of the Schur complement is formed only
// when it is a candidate, from the earlier columns of L that have an entry in its row.
template <class Scalar>
class Crout {
 public:
  Crout(const ScaledSum<Scalar>& matrix, DropRule rule, sparse::TriangularFactor<Scalar>& factor,
        Context& context)
      : matrix_(matrix),
        rule_(rule),
        factor_(factor),
        context_(context),
        rows_of_(sparse::inverse_permutation(factor.variable_of_row)),
        left_(matrix.order()),
        eliminated_(left_, 0),
        links_(left_),
        sums_(left_, 0) {}

  CroutOutcome run() {
    factor_.reset(factor_.variable_of_row, 0);
    factor_.scaling = matrix_.scaling;
    factor_.panels.reserve(left_);
    blocks_.reserve(left_);
    const sparse::FlushDenormals flush;
    for (int variable = 0; left_ > 0;) {
      if (eliminated_[variable] != 0) {
        ++variable;
      } else {
        take_pivot_near(variable);
        if (factor_.entry_count - std::ssize(factor_.pivots.pairs) > rule_.budget)
          return CroutOutcome::kOverBudget;
      }
    }
    return dropped_ ? CroutOutcome::kIncomplete : CroutOutcome::kComplete;
  }

 private:
  struct Entry {
    int variable;
    Scalar value;
  };

  struct Column {
    int variable = 0;
    double diagonal = 0;
    double magnitude = 0;  // of all that was added to the diagonal
    double norm = 0;       // of the matrix's own column
    double largest = 0;    // off the diagonal
    int strongest = -1;    // where that is
    std::vector<Entry> entries;

    bool cancelled() const { return std::abs(diagonal) <= sparse::kPivotNoise * magnitude; }
    bool stands_alone() const {
      return largest <= kLargestMultiplier * std::abs(diagonal) && !cancelled();
    }
  };

  // An entry of L, as its row knows it.
  struct Link {
    int panel;
    int index;
  };

  // A panel's block of D, and how many of its leading rows are eliminated.
  struct PivotBlock {
    sparse::TwoByTwo<Scalar> pivot;
    int passed = 0;
  };

  void take_pivot_near(int variable) {
    form_column(variable, first_);
    for (int step = 0; step < kLongestPivotSearch && !first_.stands_alone(); ++step) {
      if (!(first_.largest > sparse::kPivotNoise * kLargestMultiplier * first_.magnitude)) break;
      form_column(first_.strongest, second_);
      if (!second_.stands_alone() && try_pair()) return;
      std::swap(first_, second_);
    }
    if (!first_.stands_alone()) {
      // A zero in the inverse would remove the very direction that an eigensolver looks for.
      first_.diagonal = std::max(rule_.tolerance, kSmallestStandIn) * std::max(first_.norm, 1.0);
    }
    take_single();
  }

  void form_column(int variable, Column& column) {
    const int row = rows_of_[variable];
    touched_count_ = 0;
    matrix_.visit_column(row, [&](int other, Scalar value) {
      make_room(1);
      subtract(factor_.variable_of_row[other], -value, touched_count_);
    });
    double squares = 0;
    for (Index i = 0; i < touched_count_; ++i) squares += std::norm(sums_[touched_[i]]);
    column.variable = variable;
    column.norm = std::sqrt(squares);
    column.magnitude = matrix_.magnitudes[row];
    for (const Link link : links_[variable]) column.magnitude += subtract_panel(link);
    collect(column);
    if (updates_ > kUpdatesPerPoll) {
      updates_ = 0;
      context_.poll();
    }
  }

  void make_room(Index count) {
    if (touched_count_ + count > std::ssize(touched_))
      touched_.resize(2 * (touched_count_ + count));
    updates_ += count;
  }

  // A sum that cancels exactly is listed again when next touched, which does no harm.
  void subtract(int variable, Scalar value, Index& count) {
    const Scalar before = sums_[variable];
    touched_[count] = variable;
    count += before == Scalar{0} ? 1 : 0;
    sums_[variable] = before - value;
  }

  // Returns the size of what it subtracts from the diagonal.
  double subtract_panel(Link link) {
    const sparse::Panel& panel = factor_.panels[link.panel];
    PivotBlock& block = blocks_[link.panel];
    const int* const variables = factor_.variables.data() + panel.variables_start + panel.width;
    const Scalar* const values =
        factor_.entries.template data<Scalar>() + panel.entries_start + panel.width - 1;
    while (eliminated_[variables[block.passed]] != 0) ++block.passed;
    make_room(panel.below - block.passed);
    Index count = touched_count_;
    const Index end = panel.below;
    const Scalar* const own = values + Index{link.index} * panel.width;
    double size = 0;
    if (panel.width == 1) {
      const Scalar weight = block.pivot.first * conjugate(own[0]);
      for (Index i = block.passed; i < end; ++i) subtract(variables[i], values[i] * weight, count);
      size = std::abs(std::real(own[0] * weight));
    } else {
      const sparse::TwoByTwo<Scalar>& pivot = block.pivot;
      const Scalar upper = conjugate(pivot.first * own[0] + pivot.coupling * own[1]);
      const Scalar lower = pivot.coupling * conjugate(own[0]) + pivot.second * conjugate(own[1]);
      for (Index i = block.passed; i < end; ++i) {
        subtract(variables[i], values[2 * i] * upper + values[2 * i + 1] * lower, count);
      }
      size = size_of(own[0] * upper) + size_of(own[1] * lower);
    }
    touched_count_ = count;
    return size;
  }

  // Moves the sums into the column, and leaves them zero.
  void collect(Column& column) {
    column.diagonal = std::real(std::exchange(sums_[column.variable], 0));
    column.largest = 0;
    column.entries.clear();
    for (Index i = 0; i < touched_count_; ++i) {
      const int variable = touched_[i];
      const Scalar value = std::exchange(sums_[variable], 0);
      if (value == Scalar{0} || eliminated_[variable] != 0) continue;
      column.entries.push_back({variable, value});
      if (size_of(value) > column.largest) {
        column.largest = size_of(value);
        column.strongest = variable;
      }
    }
  }

  // Applies the tolerance, and sorts what is kept.
  void drop(Column& column) {
    std::vector<Entry>& entries = column.entries;
    const std::size_t before = entries.size();
    const double least = rule_.tolerance * column.norm;
    std::erase_if(entries,
                  [&](const Entry& entry) { return !(std::norm(entry.value) >= least * least); });
    std::ranges::sort(entries, {}, &Entry::variable);
    dropped_ = dropped_ || entries.size() < before;
  }

  void begin_pivot(const Column& column) {
    factor_.variables.push_back(column.variable);
    eliminated_[column.variable] = 1;
    links_[column.variable] = std::vector<Link>();
    --left_;
  }

  void add_row(int variable, int index) {
    factor_.variables.push_back(variable);
    links_[variable].push_back({static_cast<int>(blocks_.size()), index});
  }

  void take_single() {
    drop(first_);
    const double inverse = 1 / first_.diagonal;
    const int below = static_cast<int>(first_.entries.size());
    Scalar* const values = factor_.add_panel(std::ssize(factor_.variables), 1, below);
    begin_pivot(first_);
    for (int i = 0; i < below; ++i) {
      values[i] = first_.entries[i].value * inverse;
      add_row(first_.entries[i].variable, i);
    }
    blocks_.push_back({{.first = first_.diagonal}});
    factor_.pivots.add_single(first_.variable, inverse);
  }

  static double largest_except(const Column& column, int variable) {
    double largest = 0;
    for (const Entry& entry : column.entries) {
      if (entry.variable != variable) largest = std::max(largest, size_of(entry.value));
    }
    return largest;
  }

  bool try_pair() {
    const Scalar coupling =
        std::ranges::find(first_.entries, second_.variable, &Entry::variable)->value;
    const sparse::TwoByTwo<Scalar> pivot = {first_.diagonal, second_.diagonal, coupling};
    const auto inverse = pivot.inverse();
    if (!inverse || !(inverse->largest_multiplier(largest_except(first_, second_.variable),
                                                  largest_except(second_, first_.variable)) <=
                      kLargestMultiplier)) {
      return false;
    }
    merge_pair();
    Scalar* values =
        factor_.add_panel(std::ssize(factor_.variables), 2, static_cast<int>(merged_.size()));
    begin_pivot(first_);
    begin_pivot(second_);
    *values++ = 0;
    int index = 0;
    for (const PairRow& row : merged_) {
      *values++ = row.first * inverse->first + row.second * inverse->coupling;
      *values++ = row.first * conjugate(inverse->coupling) + row.second * inverse->second;
      add_row(row.variable, index++);
    }
    blocks_.push_back({pivot});
    factor_.pivots.add_pair(first_.variable, second_.variable, *inverse);
    return true;
  }

  struct PairRow {
    int variable;
    Scalar first;
    Scalar second;
  };

  // The rows that either column of a pair keeps.
  void merge_pair() {
    std::erase_if(first_.entries,
                  [&](const Entry& entry) { return entry.variable == second_.variable; });
    std::erase_if(second_.entries,
                  [&](const Entry& entry) { return entry.variable == first_.variable; });
    drop(first_);
    drop(second_);
    merged_.clear();
    auto other = second_.entries.begin();
    const auto end = second_.entries.end();
    for (const Entry& entry : first_.entries) {
      for (; other != end && other->variable < entry.variable; ++other) {
        merged_.push_back({other->variable, 0, other->value});
      }
      const bool shared = other != end && other->variable == entry.variable;
      merged_.push_back({entry.variable, entry.value, shared ? (other++)->value : 0});
    }
    for (; other != end; ++other) merged_.push_back({other->variable, 0, other->value});
  }

  const ScaledSum<Scalar>& matrix_;
  const DropRule rule_;
  sparse::TriangularFactor<Scalar>& factor_;
  Context& context_;
  const std::vector<int> rows_of_;  // each variable
  Index left_;                      // variables to eliminate
  std::vector<char> eliminated_;
  std::vector<std::vector<Link>> links_;  // of each row that is left
  std::vector<PivotBlock> blocks_;        // of each panel
  std::vector<Scalar> sums_;              // the column being formed, by variable
  std::vector<int> touched_;              // where it is not zero
  Index touched_count_ = 0;
  Index updates_ = kUpdatesPerPoll;  // since the last poll
  Column first_;
  Column second_;
  std::vector<PairRow> merged_;
  bool dropped_ = false;
};

}  // namespace

template <class Scalar>
CroutOutcome factor_incompletely(const ScaledSum<Scalar>& matrix, DropRule rule,
                                 sparse::TriangularFactor<Scalar>& factor, Context& context) {
  return Crout<Scalar>(matrix, rule, factor, context).run();
}

template CroutOutcome factor_incompletely(const ScaledSum<double>&, DropRule,
                                          sparse::TriangularFactor<double>&, Context&);
template CroutOutcome factor_incompletely(const ScaledSum<Complex>&, DropRule,
                                          sparse::TriangularFactor<Complex>&, Context&);

}  // namespace plmr
