// The elimination of a band's pieces, one in each lane.
#if defined(PLMR_SPARSE_BAND_ELIMINATION_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_BAND_ELIMINATION_INL_H
#undef PLMR_SPARSE_BAND_ELIMINATION_INL_H
#else
#define PLMR_SPARSE_BAND_ELIMINATION_INL_H
#endif

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>

#include "core/factor/band.h"
#include "core/factor/diagonal.h"
#include "core/factor/pack-inl.h"
#include "core/factor/scaling.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// Lanes cannot interchange rows or take 2x2 pivots each on its own. Instead, where a pivot is small
// beside its column, plus or minus the next row and column are added to it. That is a congruence,
// so it keeps the inertia; with the right sign the pivot becomes |a + c| + 2 |b| of the 2x2 block
// [a b; b c]; and it costs one more entry in L.
template <int kWidth>
class PieceElimination {
 public:
  PieceElimination(const BandPlan& plan, std::span<const double> coefficients, double* scaling)
      : plan_(plan), coefficients_(coefficients.data()), scaling_(scaling) {}

  HWY_INLINE void run(double* steps, PieceOutcome& outcome) {
    start();
    for (Index row = kWidth + 1; row < plan_.piece; ++row) {
      read_row(row);
      eliminate_first(steps);
      steps += vectors_per_step(kWidth) * kLanes;
    }
    PLMR_UNROLL
    for (int i = 0; i < kSize - 1; ++i) {
      PLMR_UNROLL
      for (int j = 0; j <= i; ++j) hn::StoreU(window_[i][j], kTag, outcome.complements[i][j]);
    }
    outcome.negative = negative_;
    outcome.growth = largest_lane(growth_);
    outcome.smallest_pivot = -largest_lane(hn::Neg(smallest_pivot_));
  }

 private:
  // The window holds the joints before the piece, the next pivot, and the rows that it may reach.
  static constexpr int kSize = 2 * kWidth + 2;
  static constexpr int kPivot = kWidth;
  static constexpr int kNext = kWidth + 1;

  // Keeps the entries of L under four wherever mixing can.
  static constexpr double kMixingThreshold = 0.25;

  HWY_INLINE Vector& at(int i, int j) { return window_[std::max(i, j)][std::min(i, j)]; }

  HWY_INLINE Vector combine(int offset, Index row) const {
    Vector sum = hn::Zero(kTag);
    for (const BandPlan::Diagonal& diagonal : plan_.diagonals[offset]) {
      sum = hn::MulAdd(hn::Set(kTag, coefficients_[diagonal.term]),
                       hn::Load(kTag, diagonal.values.data<double>() + row * kLanes), sum);
    }
    return sum;
  }

  // The power of two that brings the diagonal's terms to between 1/2 and 2. If they are zero it is
  // huge, and the growth then shows that this method does not apply.
  HWY_INLINE Vector find_scaling(Index row) const {
    Vector size = hn::Zero(kTag);
    for (const BandPlan::Diagonal& diagonal : plan_.diagonals[0]) {
      size += hn::Abs(hn::Set(kTag, coefficients_[diagonal.term]) *
                      hn::Load(kTag, diagonal.values.data<double>() + row * kLanes));
    }
    const hn::RebindToUnsigned<Tag> bits;
    const auto half_exponent = hn::ShiftRight<kFractionBits + 1>(hn::BitCast(bits, size));
    const Vector scaling =
        hn::BitCast(kTag, hn::ShiftLeft<kFractionBits>(
                              hn::Set(bits, kExponentBias + kExponentBias / 2) - half_exponent));
    hn::Store(scaling, kTag, scaling_ + row * kLanes);
    return scaling;
  }

  HWY_INLINE void start() {
    // The last of these vectors is the rows left over.
    for (Index row = plan_.piece - kWidth; row <= plan_.piece; ++row) find_scaling(row);
    Vector scalings[kSize];
    PLMR_UNROLL
    for (int i = 0; i < kSize - 1; ++i) {
      if (i < kPivot) {
        HWY_ALIGN double lanes[kLanes];
        for (Index lane = 0; lane < kLanes; ++lane) {
          lanes[lane] = scaling_[plan_.place_of((lane * plan_.piece - kWidth + i + plan_.order) %
                                                plan_.order)];
        }
        scalings[i] = hn::Load(kTag, lanes);
      } else {
        scalings[i] = find_scaling(i - kPivot);
      }
      PLMR_UNROLL
      for (int j = 0; j <= i; ++j) {
        const bool in_band = i >= kPivot && i - j <= kWidth;
        window_[i][j] =
            in_band ? combine(i - j, i - kPivot) * scalings[i] * scalings[j] : hn::Zero(kTag);
      }
    }
  }

  HWY_INLINE void read_row(Index row) {
    const Vector scaling = find_scaling(row);
    PLMR_UNROLL
    for (int offset = 0; offset < kSize; ++offset) {
      window_[kSize - 1][kSize - 1 - offset] =
          offset > kWidth
              ? hn::Zero(kTag)
              : combine(offset, row) * scaling * hn::Load(kTag, scaling_ + (row - offset) * kLanes);
    }
  }

  // Stores the column of L, then the multiple of the next row that was mixed in, then 1 / pivot.
  HWY_INLINE void eliminate_first(double* step) {
    Vector largest = hn::Abs(at(kNext, kPivot));
    PLMR_UNROLL
    for (int i = 0; i < kSize - 1; ++i) {
      if (i != kPivot && i != kNext) largest = hn::Max(largest, hn::Abs(at(i, kPivot)));
    }
    const Vector own = at(kPivot, kPivot);
    const Vector coupling = at(kNext, kPivot);
    const Vector trace = own + at(kNext, kNext);
    const Vector mixed = trace + hn::CopySign(coupling + coupling, trace);
    const auto mix =
        hn::Abs(own) < hn::Min(hn::Set(kTag, kMixingThreshold) * largest, hn::Abs(mixed));
    const Vector mixing =
        hn::IfThenElseZero(mix, hn::CopySign(hn::Set(kTag, 1), hn::Xor(coupling, trace)));
    const Vector pivot = hn::IfThenElse(mix, mixed, own);
    const Vector inverse = hn::Set(kTag, 1) / pivot;
    negative_ += static_cast<Index>(hn::CountTrue(kTag, pivot < hn::Zero(kTag)));
    smallest_pivot_ = hn::Min(smallest_pivot_, hn::Abs(pivot));

    // Rows are renumbered as the window moves on: those after the pivot move up by one.
    const auto old_row = [](int i) { return i < kPivot ? i : i + 1; };
    Vector column[kSize - 1];
    PLMR_UNROLL
    for (int i = 0; i < kSize - 1; ++i) {
      column[i] = hn::MulAdd(mixing, at(old_row(i), kNext), at(old_row(i), kPivot));
    }
    Vector sizes = hn::Abs(pivot);
    PLMR_UNROLL
    for (int i = 0; i < kSize - 1; ++i) {
      const Vector multiplier = column[i] * inverse;
      hn::Store(multiplier, kTag, step + i * kLanes);
      sizes = hn::Max(sizes, hn::Abs(multiplier * column[i]));
      PLMR_UNROLL
      for (int j = 0; j <= i; ++j) {
        window_[i][j] = hn::NegMulAdd(multiplier, column[j], window_[old_row(i)][old_row(j)]);
      }
    }
    growth_ = hn::Max(growth_, sizes);
    hn::Store(mixing, kTag, step + (kSize - 1) * kLanes);
    hn::Store(inverse, kTag, step + kSize * kLanes);
  }

  const BandPlan& plan_;
  const double* coefficients_;
  double* scaling_;
  Vector window_[kSize][kSize];  // its lower triangle
  Vector growth_ = hn::Zero(kTag);
  Vector smallest_pivot_ = hn::Set(kTag, kInfinity);
  Index negative_ = 0;
};

template <int kWidth = kWidestBand>
void eliminate_pieces(const BandPlan& plan, std::span<const double> coefficients, double* steps,
                      double* scaling, PieceOutcome& outcome) {
  if constexpr (kWidth > 1) {
    if (plan.width < kWidth)
      return eliminate_pieces<kWidth - 1>(plan, coefficients, steps, scaling, outcome);
  }
  PieceElimination<kWidth>(plan, coefficients, scaling).run(steps, outcome);
}

inline bool invert_diagonal(const DiagonalPlan& plan, std::span<const double> coefficients,
                            std::span<double> inverses, Inertia& inertia) {
  const Index order = std::ssize(inverses);
  const Vector one = hn::Set(kTag, 1);
  Vector poison = hn::Zero(kTag);  // not a number once any entry is not finite
  Index negative = 0;
  Index regular = 0;
  for (Index i = 0; i < order; i += kLanes) {
    Vector sum = hn::Zero(kTag);
    Vector magnitude = hn::Zero(kTag);
    for (std::size_t term = 0; term < plan.terms.size(); ++term) {
      const Vector part =
          hn::Set(kTag, coefficients[term]) * load(plan.terms[term].data() + i, order - i);
      sum += part;
      magnitude += hn::Abs(part);
    }
    const auto is_regular = hn::Abs(sum) > hn::Set(kTag, kPivotNoise) * magnitude;
    store(hn::IfThenElseZero(is_regular, one / sum), inverses.data() + i, order - i);
    regular += static_cast<Index>(hn::CountTrue(kTag, is_regular));
    negative += static_cast<Index>(hn::CountTrue(kTag, hn::And(is_regular, sum < hn::Zero(kTag))));
    poison += magnitude * hn::Zero(kTag);
  }
  inertia = {.negative = negative, .zero = order - regular, .positive = regular - negative};
  return !std::isnan(hn::GetLane(hn::SumOfLanes(kTag, poison)));
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
