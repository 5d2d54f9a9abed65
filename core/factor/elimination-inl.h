// The partial factorization of a front, with threshold pivoting (Duff and Reid).
#if defined(PLMR_SPARSE_ELIMINATION_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_ELIMINATION_INL_H
#undef PLMR_SPARSE_ELIMINATION_INL_H
#else
#define PLMR_SPARSE_ELIMINATION_INL_H
#endif

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/factor/front.h"
#include "core/factor/pack-inl.h"
#include "core/factor/pivots.h"
#include "core/factor/scaling.h"
#include "core/factor/update-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// The updates of the last few pivots stay pending. A candidate's column is brought up to date
// outside the front, so a candidate that fails leaves nothing to undo.
template <class Scalar>
class FrontElimination {
 public:
  FrontElimination(const Front<Scalar>& front, double threshold, Pivots<Scalar>& pivots)
      : front_(front),
        bottom_(vector_ceiling(front.order)),
        threshold_(threshold),
        pivots_(pivots) {}

  int run(Context& context) {
    // Candidates that fail go to the back, and get another turn if any other has passed since.
    int untried_end = front_.candidates;
    int done_before_pass = 0;
    while (done_ < front_.candidates) {
      if (done_ >= untried_end) {
        if (done_ == done_before_pass) break;
        done_before_pass = done_;
        untried_end = front_.candidates;
      }
      if (pending() + 2 > kPivotsPerUpdate) apply_pending(context);
      if (try_next_candidate()) continue;
      interchange(done_, --untried_end);
      if (front_.order > kSmallFrontOrder) context.poll();
    }
    // A root cannot delay. Its largest entry always gives a pivot, unless it has overflowed.
    while (front_.candidates == front_.order && done_ < front_.order) {
      apply_pending(context);
      take_zero();
    }
    apply_pending(context);
    return done_;
  }

 private:
  using Values = Pack<Scalar>;

  // A pivot this good is taken without looking for a better one. The threshold alone would let
  // errors grow enough to spoil a factor in single precision.
  static constexpr double kGoodMultiplier = 4;

  struct Column {
    double diagonal;
    double largest;  // below the diagonal
  };

  int pending() const { return done_ - applied_; }

  void apply_pending(Context& context) {
    update_front(front_, applied_, done_, context);
    applied_ = done_;
  }

  bool is_noise(double diagonal, int row) const {
    return std::abs(diagonal) <= kPivotNoise * front_.magnitudes[row];
  }

  // The largest entry of L that a 1x1 pivot would give.
  double multiplier_of(Column column, int row) const {
    return is_noise(column.diagonal, row) ? kInfinity : column.largest / std::abs(column.diagonal);
  }

  bool try_next_candidate() {
    const Column column = current_column(done_);
    if (is_noise(column.diagonal, done_)) {
      if (!is_noise(threshold_ * column.largest, done_)) return try_with_partner(column);
      take_zero();
    } else {
      if (!(kGoodMultiplier * std::abs(column.diagonal) >= column.largest)) {
        return try_with_partner(column);
      }
      take_single(column);
    }
    return true;
  }

  // The candidate most strongly coupled to the next one, or its neighbour if that is nearly as
  // good and saves an interchange. -1 if no coupling exceeds `least`.
  int find_partner(const double* weighted, double least) const {
    int partner = -1;
    for (int row = done_ + 1; row < front_.candidates; ++row) {
      const double size = size_of(front_.get(weighted, row)) * (row == done_ + 1 ? 2 : 1);
      if (size > least) {
        least = size;
        partner = row;
      }
    }
    return partner;
  }

  // Takes the best of the next candidate, its partner and the two together, if that is acceptable.
  HWY_NOINLINE bool try_with_partner(Column first) {
    double* const weighted = front_.weighted_column(pending());
    const double alone = multiplier_of(first, done_);
    const bool acceptable = threshold_ * alone <= 1;
    const int partner = find_partner(weighted, acceptable ? 2 * std::abs(first.diagonal) : 0);
    if (partner < 0) {
      if (acceptable) take_single(first);
      return acceptable;
    }
    const int next = done_ + 1;
    interchange(next, partner);
    const Scalar coupling = front_.get(weighted, next);
    front_.set(weighted, next, 0);
    const Column second = current_column(next);
    const TwoByTwo<Scalar> block = {first.diagonal, second.diagonal, coupling};
    const auto inverse = block.inverse();
    const double together =
        inverse ? inverse->largest_multiplier(largest_from(weighted, next), second.largest)
                : kInfinity;
    const double other =
        multiplier_of({second.diagonal, std::max(second.largest, size_of(coupling))}, next);

    const double best = std::min({alone, together, other});
    if (!(threshold_ * best <= 1)) {
      interchange(next, partner);
      return false;
    }
    if (together <= std::max(best, kGoodMultiplier) && threshold_ * together <= 1) {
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
    const double* left = front_.column(applied_) + row;
    const double* right = front_.weighted + column;
    for (int count = pending(); count > 0; --count) {
      const Values factor = Values::broadcast(right, stride);
      PLMR_UNROLL
      for (Index i = 0; i < kVectors; ++i) {
        values[i].subtract_conjugate_product(Values::load(left + i * kLanes, stride), factor);
      }
      left += kParts<Scalar> * stride;
      right += kParts<Scalar> * stride;
    }
  }

  // Brings vectors of a column up to date. If the diagonal is in the first, it goes to `diagonal`.
  template <Index kVectors>
  HWY_INLINE void update_vectors(int column, Index row, double& diagonal, Vector& largest) const {
    double* const to = front_.weighted_column(column - applied_) + row;
    Values values[kVectors];
    apply_pending_to<kVectors>(column, row, values);
    if (row <= column) {
      HWY_ALIGN double lanes[kLanes];
      hn::Store(values[0].re, kTag, lanes);
      diagonal = lanes[column - row];
      values[0] = values[0].without_first(column - row + 1);
    }
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i) {
      values[i].store(to + i * kLanes, front_.stride);
      largest = hn::Max(largest, values[i].sizes());
    }
  }

  // Leaves the column's entries below the diagonal among the weighted columns.
  Column current_column(int column) const {
    double diagonal = 0;
    Vector largest = hn::Zero(kTag);
    Index row = vector_floor(column);
    for (; row + 4 * kLanes <= bottom_; row += 4 * kLanes)
      update_vectors<4>(column, row, diagonal, largest);
    const Index vectors_left = (bottom_ - row) / kLanes;
    if (vectors_left == 3) update_vectors<3>(column, row, diagonal, largest);
    if (vectors_left == 2) update_vectors<2>(column, row, diagonal, largest);
    if (vectors_left == 1) update_vectors<1>(column, row, diagonal, largest);
    return {diagonal, largest_lane(largest)};
  }

  double largest_from(const double* weighted, int first_row) const {
    Vector largest = hn::Zero(kTag);
    for (Index row = vector_floor(first_row); row < bottom_; row += kLanes) {
      largest = hn::Max(largest, Values::load(weighted + row, front_.stride).sizes());
    }
    return largest_lane(largest);
  }

  void note_growth(double size) { pivots_.growth = std::max(pivots_.growth, size); }

  void take_zero() {
    std::fill_n(front_.column(done_), kParts<Scalar> * front_.stride, 0.0);
    std::fill_n(front_.weighted_column(pending()), kParts<Scalar> * front_.stride, 0.0);
    pivots_.add_zero(front_.variables[done_++]);
  }

  HWY_INLINE void take_single(Column column) {
    const double inverse = 1 / column.diagonal;
    const Vector pivot_size = hn::Set(kTag, std::abs(column.diagonal));
    const Index stride = front_.stride;
    const double* const weighted = front_.weighted_column(pending());
    double* const factor = front_.column(done_);
    double* const magnitudes = front_.magnitudes;
    note_growth(std::max(column.largest, magnitudes[done_]));
    for (Index row = vector_floor(done_), bottom = bottom_; row < bottom; row += kLanes) {
      const Values values = Values::load(weighted + row, stride).times(inverse);
      values.store(factor + row, stride);
      hn::Store(hn::MulAdd(values.squares(), pivot_size, hn::Load(kTag, magnitudes + row)), kTag,
                magnitudes + row);
    }
    pivots_.add_single(front_.variables[done_++], inverse);
  }

  void take_pair(const TwoByTwo<Scalar>& block, const TwoByTwo<Scalar>& inverse) {
    const Index stride = front_.stride;
    const Values negated_coupling = Values::broadcast(-inverse.coupling);
    note_growth(std::max(front_.magnitudes[done_], front_.magnitudes[done_ + 1]));
    for (Index row = vector_floor(done_ + 1); row < bottom_; row += kLanes) {
      const Values first = Values::load(front_.weighted_column(pending()) + row, stride);
      const Values second = Values::load(front_.weighted_column(pending() + 1) + row, stride);
      Values left = first.times(inverse.first);
      Values right = second.times(inverse.second);
      left.subtract_product(second, negated_coupling);
      right.subtract_conjugate_product(first, negated_coupling);
      left.store(front_.column(done_) + row, stride);
      right.store(front_.column(done_ + 1) + row, stride);
      const Vector added =
          left.squares() * hn::Set(kTag, std::abs(block.first)) +
          right.squares() * hn::Set(kTag, std::abs(block.second)) +
          left.sizes() * right.sizes() * hn::Set(kTag, 2 * size_of(block.coupling));
      hn::Store(hn::Load(kTag, front_.magnitudes + row) + added, kTag, front_.magnitudes + row);
    }
    pivots_.add_pair(front_.variables[done_], front_.variables[done_ + 1], inverse);
    done_ += 2;
  }

  // Swaps two rows and columns that are not eliminated yet; low <= high.
  HWY_NOINLINE void interchange(int low, int high) {
    if (low == high) return;
    const Index stride = front_.stride;
    const auto swap_rows = [&](double* columns, Index count) {
      for (Index j = 0; j < count * kParts<Scalar>; ++j, columns += stride) {
        std::swap(columns[low], columns[high]);
      }
    };
    swap_rows(front_.entries, low);
    swap_rows(front_.weighted, low - applied_);
    double* const left = front_.column(low);
    double* const right = front_.column(high);
    for (int between = low + 1; between < high; ++between) {
      const Scalar value = front_.get(left, between);
      front_.set(left, between, conjugate(front_.get(front_.column(between), high)));
      front_.set(front_.column(between), high, conjugate(value));
    }
    front_.set(left, high, conjugate(front_.get(left, high)));
    std::swap(left[low], right[high]);
    for (Index part = 0; part < kParts<Scalar> * stride; part += stride) {
      std::swap_ranges(left + part + high + 1, left + part + front_.order, right + part + high + 1);
    }
    std::swap(front_.variables[low], front_.variables[high]);
    std::swap(front_.magnitudes[low], front_.magnitudes[high]);
  }

  const Front<Scalar> front_;
  const Index bottom_;  // the order, in whole vectors
  const double threshold_;
  Pivots<Scalar>& pivots_;
  int done_ = 0;     // columns eliminated
  int applied_ = 0;  // those whose updates the rest of the front has had
};

template <class Scalar>
int eliminate(const Front<Scalar>& front, double threshold, Pivots<Scalar>& pivots,
              Context& context) {
  return FrontElimination<Scalar>(front, threshold, pivots).run(context);
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
