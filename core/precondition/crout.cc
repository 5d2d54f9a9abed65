#include "core/precondition/crout.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/factor/denormals.h"
#include "core/precondition/schur_columns.h"

namespace plmr {
namespace {

using sparse::size_of;

// Large entries of L magnify what was dropped, but a stricter bound delays more and adds fill.
constexpr double kLargestMultiplier = 20;

// Each step of a rook search meets a larger entry, so only overflow gets this far.
constexpr int kLongestRookSearch = 100;

// The least that stands in for a pivot that has cancelled: the root of epsilon.
constexpr double kSmallestStandIn = 1.5e-8;

// Left-looking elimination with 1x1 and 2x2 threshold pivots. Taking a variable before its turn
// would undo the ordering and multiply the fill, so one that gives no pivot waits for the turn of
// its next neighbour, as in a multifrontal factorization.
template <class Scalar>
class Crout {
 public:
  Crout(const ScaledSum<Scalar>& matrix, DropRule rule, sparse::TriangularFactor<Scalar>& factor,
        Context& context)
      : rule_(rule),
        factor_(factor),
        columns_(matrix, factor, context),
        first_waiting_(matrix.order(), -1),
        next_waiting_(matrix.order(), -1) {
    factor.reset(factor.variable_of_row, 0);
    factor.scaling = matrix.scaling;
    factor.last_run().panels.reserve(matrix.order());
  }

  CroutOutcome run() {
    const sparse::FlushDenormals flush;
    for (turn_ = 0; turn_ < std::ssize(first_waiting_); ++turn_) {
      eliminate_or_delay(turn_);
      for (int variable = first_waiting_[turn_]; variable >= 0;) {
        const int following = next_waiting_[variable];  // a new delay overwrites it
        eliminate_or_delay(variable);
        variable = following;
      }
      if (factor_.last_run().entry_count - std::ssize(factor_.pivots.pairs) > rule_.budget)
        return CroutOutcome::kOverBudget;
    }
    return dropped_ ? CroutOutcome::kIncomplete : CroutOutcome::kComplete;
  }

 private:
  using Column = SchurColumn<Scalar>;
  using Entry = typename Column::Entry;

  struct PairRow {
    int variable;
    Scalar first;
    Scalar second;
  };

  static bool stands_alone(const Column& column) {
    const double size = std::abs(column.diagonal);
    return column.largest <= kLargestMultiplier * size &&
           size > sparse::kPivotNoise * column.magnitude;
  }

  static bool has_cancelled(const Column& column) {
    return !(column.largest > kLargestMultiplier * sparse::kPivotNoise * column.magnitude);
  }

  // The largest entry whose variable `admits` accepts; its variable is -1 if there is none.
  template <class Predicate>
  static Entry strongest(const Column& column, Predicate admits) {
    Entry best = {-1, 0};
    for (const Entry& entry : column.entries) {
      if (size_of(entry.value) > size_of(best.value) && admits(entry.variable)) best = entry;
    }
    return best;
  }

  bool survives(const Entry& entry, const Column& column) const {
    const double least = rule_.tolerance * column.norm;
    return std::norm(entry.value) >= least * least;
  }

  void eliminate_or_delay(int variable) {
    while (!columns_.is_eliminated(variable)) {
      columns_.form(variable, first_);
      if (stands_alone(first_) || has_cancelled(first_)) return take_single();
      const Entry partner = strongest(first_, [&](int other) { return other <= turn_; });
      if (partner.variable >= 0) {
        columns_.form(partner.variable, second_);
        if (try_pair(partner.value)) return;
      }
      if (try_to_delay()) return;
      take_by_rook_search();
    }
  }

  bool try_to_delay() {
    int next = -1;
    for (const Entry& entry : first_.entries) {
      if (entry.variable > turn_ && (next < 0 || entry.variable < next) && survives(entry, first_))
        next = entry.variable;
    }
    if (next >= 0)
      next_waiting_[first_.variable] = std::exchange(first_waiting_[next], first_.variable);
    return next >= 0;
  }

  // Follows ever larger entries from a column that has nobody to wait for, until one gives a pivot.
  void take_by_rook_search() {
    for (int step = 0; step < kLongestRookSearch; ++step) {
      if (stands_alone(first_) || has_cancelled(first_)) break;
      const Entry partner = strongest(first_, [](int /*other*/) { return true; });
      columns_.form(partner.variable, second_);
      if (try_pair(partner.value)) return;
      std::swap(first_, second_);
    }
    take_single();
  }

  // Applies the tolerance, and sorts what is kept.
  void drop(Column& column) {
    if (std::erase_if(column.entries,
                      [&](const Entry& entry) { return !survives(entry, column); }) > 0)
      dropped_ = true;
    std::ranges::sort(column.entries, {}, &Entry::variable);
  }

  void take_single() {
    // A zero in the inverse would remove the very direction that an eigensolver looks for.
    const double pivot = stands_alone(first_) ? first_.diagonal
                                              : std::max(rule_.tolerance, kSmallestStandIn) *
                                                    std::max(first_.norm, 1.0);
    drop(first_);
    Scalar* values = factor_.add_panel(std::ssize(factor_.last_run().variables), 1,
                                       static_cast<int>(first_.entries.size()));
    factor_.last_run().variables.push_back(first_.variable);
    for (const Entry& entry : first_.entries) {
      *values++ = entry.value / pivot;
      factor_.last_run().variables.push_back(entry.variable);
    }
    factor_.pivots.add_single(first_.variable, 1 / pivot);
    columns_.note_panel({.first = pivot});
  }

  bool try_pair(Scalar coupling) {
    const sparse::TwoByTwo<Scalar> pivot = {first_.diagonal, second_.diagonal, coupling};
    const auto inverse = pivot.inverse();
    const auto outside = [&](int other) {
      return other != first_.variable && other != second_.variable;
    };
    if (!inverse || !(inverse->largest_multiplier(size_of(strongest(first_, outside).value),
                                                  size_of(strongest(second_, outside).value)) <=
                      kLargestMultiplier)) {
      return false;
    }
    for (Column* column : {&first_, &second_}) {
      std::erase_if(column->entries, [&](const Entry& entry) { return !outside(entry.variable); });
      drop(*column);
    }
    merge_pair();
    Scalar* values = factor_.add_panel(std::ssize(factor_.last_run().variables), 2,
                                       static_cast<int>(merged_.size()));
    factor_.last_run().variables.insert(factor_.last_run().variables.end(),
                                        {first_.variable, second_.variable});
    *values++ = 0;
    for (const PairRow& row : merged_) {
      *values++ = row.first * inverse->first + row.second * inverse->coupling;
      *values++ = row.first * conjugate(inverse->coupling) + row.second * inverse->second;
      factor_.last_run().variables.push_back(row.variable);
    }
    factor_.pivots.add_pair(first_.variable, second_.variable, *inverse);
    columns_.note_panel(pivot);
    return true;
  }

  // The rows that either column of a pair keeps.
  void merge_pair() {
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

  const DropRule rule_;
  sparse::TriangularFactor<Scalar>& factor_;
  SchurColumns<Scalar> columns_;
  int turn_ = 0;                    // the variable that the ordering has reached
  std::vector<int> first_waiting_;  // a list of delayed variables for each turn
  std::vector<int> next_waiting_;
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
