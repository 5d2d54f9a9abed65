// The partial factorization of a front, with threshold pivoting (Duff and Reid).
#if defined(PLMR_SPARSE_ELIMINATION_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_ELIMINATION_INL_H
#undef PLMR_SPARSE_ELIMINATION_INL_H
#else
#define PLMR_SPARSE_ELIMINATION_INL_H
#endif

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/factor/front.h"
#include "core/factor/kernels.h"
#include "core/factor/pack-inl.h"
#include "core/factor/pivots.h"
#include "core/factor/scaling.h"
#include "core/factor/update-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// The updates of the last few pivots stay pending. A candidate's column is brought up to date
// outside the front, so a candidate that fails leaves nothing to undo. A large front chooses its
// pivots in a window of columns, and updates the rest once for each window, in one deep product.
template <class Value, class Word>
class FrontElimination {
 public:
  FrontElimination(const Front<Value, Word>& front, const PivotSearch<Value>& search)
      : front_(front),
        bottom_(vector_ceiling<Word>(front.order)),
        allowance_(search.allowance),
        pivots_(search.pivots),
        team_(search.team),
        keep_(search.keep) {}

  int run() {
    if (!(front_.has_windows() && eliminate_by_windows())) {
      window_end_ = front_.candidates;
      updated_end_ = front_.order;
      eliminate_window(front_.candidates, kPivotsPerUpdate);
    }
    // A root cannot delay. Its largest entry always gives a pivot, unless it has overflowed.
    updated_end_ = front_.order;
    while (front_.candidates == front_.order && done_ < front_.order) {
      take_zero();
      applied_ = first_weighted_ = done_;
    }
    hand_over();
    return done_;
  }

 private:
  using Tag = hn::ScalableTag<Word>;
  using Vector = hn::Vec<Tag>;
  using Values = Pack<Value, Tag>;
  using Real = RealOf<Value>;
  static constexpr Tag kTag = {};
  static constexpr Index kLanes = kLanesOf<Word>;

  // False if too few of a window's candidates pass, so that partners must be sought in all.
  bool eliminate_by_windows() {
    constexpr int kWidth = Front<Value, Word>::kWindow;
    for (;;) {
      updated_end_ = window_end_ = std::min(front_.candidates, done_ + kWidth);
      const bool last = window_end_ == front_.candidates;
      const int first = done_;
      // The last few of a window would have few partners to choose from.
      eliminate_window(last ? window_end_ : window_end_ - kPivotsPerUpdate, kPivotsPerUpdate / 2);
      update_front(front_, {first, done_, first}, window_end_, front_.order, team_);
      first_weighted_ = done_;
      hand_over();
      if (last || done_ - first < kWidth / 2) return last;
    }
  }

  // Candidates that fail go to the back, and get another turn if any other has passed since.
  void eliminate_window(int enough, int most_pending) {
    int untried_end = window_end_;
    int done_before_pass = done_;
    while (done_ < enough) {
      if (done_ >= untried_end) {
        if (done_ == done_before_pass) break;
        done_before_pass = done_;
        untried_end = window_end_;
      }
      if (pending() >= most_pending) apply_pending();
      if (try_next_candidate()) continue;
      interchange(done_, --untried_end);
      if (front_.order > kSmallFrontOrder) team_.context().poll();
    }
    apply_pending();
  }

  void hand_over() {
    if (done_ > kept_) keep_(kept_, done_);
    kept_ = done_;
  }

  // A pivot this good is taken without looking for a better one. Any that passes would let errors
  // grow enough to spoil a factor in single precision.
  static constexpr double kGoodMultiplier = 4;

  // A column within this factor of its diagonal's noise is noise too.
  static constexpr double kNegligibleColumn = 50;

  struct Column {
    Real diagonal;
    double largest;  // below the diagonal
  };

  int pending() const { return done_ - applied_; }

  Word* weighted_of(int column) const { return front_.weighted_column(column - first_weighted_); }

  void apply_pending() {
    update_front(front_, {applied_, done_, first_weighted_}, done_, updated_end_, team_);
    applied_ = done_;
    if (updated_end_ == front_.order && window_end_ == front_.candidates) first_weighted_ = done_;
  }

  static double size(const Real& diagonal) { return std::abs(leading(diagonal)); }

  bool is_noise(const Real& diagonal, int row) const {
    return size(diagonal) <= kPivotNoiseIn<Value, Word> * front_.magnitudes[row];
  }

  // The largest entry of L that a 1x1 pivot would give.
  double multiplier_of(Column column, int row) const {
    return is_noise(column.diagonal, row) ? kInfinity : column.largest / size(column.diagonal);
  }

  // Infinite unless the multiplier is safe, or what it adds to the other entries is allowed.
  double if_it_passes(double multiplier, double largest) const {
    const bool passes =
        multiplier <= kSafeMultiplier || multiplier * std::max(largest, 1.0) <= allowance_;
    return passes ? multiplier : kInfinity;
  }

  bool try_next_candidate() {
    const Column column = current_column(done_);
    if (is_noise(column.diagonal, done_)) {
      if (!is_noise(column.largest / kNegligibleColumn, done_)) return try_with_partner(column);
      take_zero();
    } else {
      if (!(kGoodMultiplier * size(column.diagonal) >= column.largest)) {
        return try_with_partner(column);
      }
      take_single(column);
    }
    return true;
  }

  // The candidate most strongly coupled to the next one, or its neighbour if that is nearly as
  // good and saves an interchange. -1 if no coupling exceeds `least`.
  int find_partner(const Word* weighted, double least) const {
    int partner = -1;
    for (int row = done_ + 1; row < window_end_; ++row) {
      const double coupling =
          size_of(leading(front_.get(weighted, row))) * (row == done_ + 1 ? 2 : 1);
      if (coupling > least) {
        least = coupling;
        partner = row;
      }
    }
    return partner;
  }

  // Takes the best of the next candidate, its partner and the two together, if that is acceptable.
  HWY_NOINLINE bool try_with_partner(Column first) {
    Word* const weighted = weighted_of(done_);
    const double alone = if_it_passes(multiplier_of(first, done_), first.largest);
    const bool acceptable = alone < kInfinity;
    const int partner = find_partner(weighted, acceptable ? 2 * size(first.diagonal) : 0);
    if (partner < 0) {
      if (acceptable) take_single(first);
      return acceptable;
    }
    const int next = done_ + 1;
    interchange(next, partner);
    const Value coupling = front_.get(weighted, next);
    front_.set(weighted, next, Value{});
    const Column second = current_column(next);
    const TwoByTwo<Value> block = {first.diagonal, second.diagonal, coupling};
    const auto inverse = block.inverse();
    const double together = inverse
                                ? if_it_passes(inverse->rounded().largest_multiplier(
                                                   largest_from(weighted, next), second.largest),
                                               std::max(first.largest, second.largest))
                                : kInfinity;
    const double in_second = std::max(second.largest, size_of(leading(coupling)));
    const double other = if_it_passes(multiplier_of({second.diagonal, in_second}, next), in_second);

    const double best = std::min({alone, together, other});
    if (best == kInfinity) {
      interchange(next, partner);
      return false;
    }
    if (together <= std::max(best, kGoodMultiplier)) {
      note_growth(std::max(first.largest, second.largest));
      take_pair(block, *inverse);
    } else if (alone == best) {
      front_.set(weighted, next, coupling);
      take_single(first);
    } else {
      interchange(done_, next);
      take_single(current_column(done_));
    }
    return true;
  }

  template <Index kVectors>
  HWY_INLINE void apply_pending_to(int column, Index row, Values* values) const {
    const Index stride = front_.stride;
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i) {
      values[i] = Values::load(front_.column(column) + row + i * kLanes, stride);
    }
    const Word* left = front_.column(applied_) + row;
    const Word* right = weighted_of(applied_) + column;
    for (int count = pending(); count > 0; --count) {
      const Values factor = Values::broadcast(right, stride);
      PLMR_UNROLL
      for (Index i = 0; i < kVectors; ++i) {
        values[i].subtract_conjugate_product(Values::load(left + i * kLanes, stride), factor);
      }
      left += kParts<Value> * stride;
      right += kParts<Value> * stride;
    }
  }

  // Brings vectors of a column up to date. If the diagonal is in the first, it goes to `diagonal`.
  template <Index kVectors>
  HWY_INLINE void update_vectors(int column, Index row, Real& diagonal, Vector& largest) const {
    Word* const to = weighted_of(column) + row;
    Values values[kVectors];
    apply_pending_to<kVectors>(column, row, values);
    if (row <= column) {
      HWY_ALIGN Word lanes[kParts<Real> * kLanes];
      values[0].re.store(lanes, kLanes);
      diagonal = read_value<Real>(lanes + column - row, kLanes);
      values[0].clear_first(column - row + 1);
    }
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i) {
      values[i].normalize();
      values[i].store(to + i * kLanes, front_.stride);
      largest = hn::Max(largest, values[i].sizes());
    }
  }

  // Leaves the column's entries below the diagonal among the weighted columns.
  Column current_column(int column) const {
    Real diagonal = 0;
    Vector largest = hn::Zero(kTag);
    Index row = vector_floor<Word>(column);
    for (; row + 4 * kLanes <= bottom_; row += 4 * kLanes)
      update_vectors<4>(column, row, diagonal, largest);
    const Index vectors_left = (bottom_ - row) / kLanes;
    if (vectors_left == 3) update_vectors<3>(column, row, diagonal, largest);
    if (vectors_left == 2) update_vectors<2>(column, row, diagonal, largest);
    if (vectors_left == 1) update_vectors<1>(column, row, diagonal, largest);
    return {diagonal, largest_lane(largest)};
  }

  double largest_from(const Word* weighted, int first_row) const {
    Vector largest = hn::Zero(kTag);
    for (Index row = vector_floor<Word>(first_row); row < bottom_; row += kLanes) {
      largest = hn::Max(largest, Values::load(weighted + row, front_.stride).sizes());
    }
    return largest_lane(largest);
  }

  void note_growth(double entry) { pivots_.growth = std::max(pivots_.growth, entry); }

  void take_zero() {
    std::fill_n(front_.column(done_), kParts<Value> * front_.stride, Word{0});
    std::fill_n(weighted_of(done_), kParts<Value> * front_.stride, Word{0});
    pivots_.add_zero(front_.variables[done_++]);
  }

  HWY_INLINE void take_single(Column column) {
    const Real inverse = Real(1) / column.diagonal;
    const Vector pivot_size = hn::Set(kTag, size(column.diagonal));
    const Index stride = front_.stride;
    const Word* const weighted = weighted_of(done_);
    Word* const factor = front_.column(done_);
    Word* const magnitudes = front_.magnitudes;
    note_growth(std::max<double>(column.largest, magnitudes[done_]));
    for (Index row = vector_floor<Word>(done_), bottom = bottom_; row < bottom; row += kLanes) {
      const Values values = Values::load(weighted + row, stride).times(inverse);
      values.store(factor + row, stride);
      hn::Store(hn::MulAdd(values.squares(), pivot_size, hn::Load(kTag, magnitudes + row)), kTag,
                magnitudes + row);
    }
    pivots_.add_single(front_.variables[done_++], inverse);
  }

  void take_pair(const TwoByTwo<Value>& block, const TwoByTwo<Value>& inverse) {
    const Index stride = front_.stride;
    const Values negated_coupling = Values::broadcast(-inverse.coupling);
    note_growth(std::max(front_.magnitudes[done_], front_.magnitudes[done_ + 1]));
    for (Index row = vector_floor<Word>(done_ + 1); row < bottom_; row += kLanes) {
      const Values first = Values::load(weighted_of(done_) + row, stride);
      const Values second = Values::load(weighted_of(done_ + 1) + row, stride);
      Values left = first.times(inverse.first);
      Values right = second.times(inverse.second);
      left.subtract_product(second, negated_coupling);
      right.subtract_conjugate_product(first, negated_coupling);
      left.store(front_.column(done_) + row, stride);
      right.store(front_.column(done_ + 1) + row, stride);
      const Vector added =
          left.squares() * hn::Set(kTag, size(block.first)) +
          right.squares() * hn::Set(kTag, size(block.second)) +
          left.sizes() * right.sizes() * hn::Set(kTag, 2 * size_of(leading(block.coupling)));
      hn::Store(hn::Load(kTag, front_.magnitudes + row) + added, kTag, front_.magnitudes + row);
    }
    pivots_.add_pair(front_.variables[done_], front_.variables[done_ + 1], inverse);
    done_ += 2;
  }

  HWY_NOINLINE void interchange(int low, int high) {
    if (low == high) return;
    front_.swap_rows(front_.weighted, low - first_weighted_, low, high);
    front_.interchange(low, high, kept_);
  }

  const Front<Value, Word> front_;
  const Index bottom_;  // the order, in whole vectors
  const double allowance_;
  Pivots<Value>& pivots_;
  Team& team_;
  const std::function<void(int, int)>& keep_;
  int done_ = 0;            // columns eliminated
  int applied_ = 0;         // those whose updates the columns before updated_end_ have had
  int first_weighted_ = 0;  // those whose updates all columns have had
  int kept_ = 0;            // those that were handed over, and whose rows no longer move
  int window_end_ = 0;      // of the columns that may be pivots now
  int updated_end_ = 0;
};

template <class Value, class Word>
int eliminate(const Front<Value, Word>& front, const PivotSearch<Value>& search) {
  return FrontElimination<Value, Word>(front, search).run();
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
