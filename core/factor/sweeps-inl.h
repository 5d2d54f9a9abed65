// Forward and backward substitution with a block of right sides.
#if defined(PLMR_SPARSE_SWEEPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_SWEEPS_INL_H
#undef PLMR_SPARSE_SWEEPS_INL_H
#else
#define PLMR_SPARSE_SWEEPS_INL_H
#endif

#include <hwy/cache_control.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <type_traits>

#include "core/factor/buffer.h"
#include "core/factor/pack-inl.h"
#include "core/factor/side_by_side-inl.h"
#include "core/factor/triangular_factor.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// One variable's part of the solution: a lane for each column, in one or two packs.
template <class Scalar, class D, int kPacks>
struct SolutionRow {
  using Real = hn::TFromD<D>;
  using Part = Pack<Scalar, D>;
  static constexpr Index kGap = hn::MaxLanes(D());
  static constexpr Index kPackLength = kGap * kParts<Scalar>;
  static constexpr Index kLength = kPacks * kPackLength;

  Part packs[kPacks];

  static HWY_INLINE SolutionRow load(const Real* from) {
    SolutionRow row;
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) row.packs[i] = Part::load(from + i * kPackLength, kGap);
    return row;
  }

  HWY_INLINE void store(Real* to) const {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].store(to + i * kPackLength, kGap);
  }

  HWY_INLINE SolutionRow times(double factor) const {
    SolutionRow row;
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) row.packs[i] = packs[i].times(factor);
    return row;
  }

  HWY_INLINE void subtract_product(const SolutionRow& row, const Part& factor) {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].subtract_product(row.packs[i], factor);
  }

  HWY_INLINE void subtract_conjugate_product(const SolutionRow& row, const Part& factor) {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].subtract_conjugate_product(row.packs[i], factor);
  }
};

// The rows of a panel's pivots stay in registers while the rows below stream by.
template <class Scalar, class D, int kPacks>
class Sweeps {
 public:
  using Real = hn::TFromD<D>;

  Sweeps(const TriangularFactor<Scalar>& factor, Real* rows, bool absolute)
      : factor_(factor),
        entries_(factor.entries.template data<Real>()),
        variables_(factor.variables.data()),
        inverses_(factor.pivots.inverses.data()),
        rows_(rows),
        absolute_(absolute) {}

  HWY_INLINE void run() const {
    for (const Panel& panel : factor_.panels) sweep<true>(panel);
    divide_by_pairs();
    for (Index i = std::ssize(factor_.panels) - 1; i >= 0; --i) sweep<false>(factor_.panels[i]);
  }

 private:
  using Row = SolutionRow<Scalar, D, kPacks>;
  using Factor = Pack<Scalar, D>;
  static constexpr Index kEntry = kParts<Scalar>;

  // A large factor comes from main memory, faster if asked for this far ahead.
  static constexpr Index kLookahead = 4096 / sizeof(Real);

  HWY_INLINE Real* place(Index variable) const { return rows_ + variable * Row::kLength; }
  HWY_INLINE Row load(int variable) const { return Row::load(place(variable)); }
  HWY_INLINE void store(const Row& row, int variable) const { row.store(place(variable)); }

  template <bool kForward, int kWidth = kPanelWidth<Scalar>>
  HWY_INLINE void sweep(const Panel& panel) const {
    if constexpr (kWidth > 1) {
      if (panel.width != kWidth) return sweep<kForward, kWidth - 1>(panel);
    }
    const Real* entries = entries_ + panel.entries_start * kEntry;
    const int* variables = variables_ + panel.variables_start;
    if constexpr (kForward) {
      forward<kWidth>(entries, variables, panel.below);
    } else {
      backward<kWidth>(entries, variables, panel.below);
    }
  }

  template <int kWidth>
  HWY_INLINE void forward(const Real* entry, const int* variables, int below) const {
    Row solved[kWidth];
    PLMR_UNROLL
    for (int i = 0; i < kWidth; ++i) {
      solved[i] = load(variables[i]);
      PLMR_UNROLL
      for (int j = 0; j < i; ++j, entry += kEntry) {
        solved[i].subtract_product(solved[j], Factor::broadcast(entry, 1));
      }
      store(solved[i], variables[i]);
    }
    for (const int variable : std::span(variables + kWidth, below)) {
      hwy::Prefetch(entry + kLookahead);
      Row row = load(variable);
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j, entry += kEntry) {
        row.subtract_product(solved[j], Factor::broadcast(entry, 1));
      }
      store(row, variable);
    }
  }

  // Also divides by the 1x1 pivots. Reads the panel from its end, as the sweep reads the factor.
  template <int kWidth>
  HWY_INLINE void backward(const Real* entry, const int* variables, int below) const {
    entry += (Index{kWidth} * below + kWidth * (kWidth - 1) / 2) * kEntry;
    Row solved[kWidth];
    PLMR_UNROLL
    for (int i = 0; i < kWidth; ++i) {
      const double inverse = inverses_[variables[i]];
      solved[i] = load(variables[i]).times(absolute_ ? std::abs(inverse) : inverse);
    }
    for (Index i = kWidth + below - 1; i >= kWidth; --i) {
      const Row row = load(variables[i]);
      entry -= kWidth * kEntry;
      hwy::Prefetch(entry - kLookahead);
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j) {
        solved[j].subtract_conjugate_product(row, Factor::broadcast(entry + j * kEntry, 1));
      }
    }
    PLMR_UNROLL
    for (int i = kWidth - 1; i >= 0; --i) {
      store(solved[i], variables[i]);
      entry -= i * kEntry;
      PLMR_UNROLL
      for (int j = 0; j < i; ++j) {
        solved[j].subtract_conjugate_product(solved[i], Factor::broadcast(entry + j * kEntry, 1));
      }
    }
  }

  HWY_INLINE void divide_by_pairs() const {
    for (const auto& pair : factor_.pivots.pairs) {
      const TwoByTwo<Scalar> inverse = absolute_ ? pair.inverse.absolute() : pair.inverse;
      const Factor negated_coupling = Factor::broadcast(-inverse.coupling);
      const Row first = load(pair.first);
      const Row second = load(pair.second);
      Row upper = first.times(inverse.first);
      Row lower = second.times(inverse.second);
      upper.subtract_conjugate_product(second, negated_coupling);
      lower.subtract_product(first, negated_coupling);
      store(upper, pair.first);
      store(lower, pair.second);
    }
  }

  const TriangularFactor<Scalar>& factor_;
  const Real* entries_;
  const int* variables_;
  const double* inverses_;
  Real* rows_;
  bool absolute_;
};

// Solves for as many leading columns as a row holds, and returns their number.
template <class Scalar, class D, int kPacks>
Index solve_in_rows(const TriangularFactor<Scalar>& factor, View<Scalar> block, bool absolute,
                    Buffer& work) {
  using Row = SolutionRow<Scalar, D, kPacks>;
  using Real = hn::TFromD<D>;
  Real* const rows = work.reserve<Real>(block.rows * Row::kLength);
  const auto columns_of = [&](Index pack) {
    return block.columns(pack * Row::kGap, std::min(Row::kGap, block.cols - pack * Row::kGap));
  };
  std::optional<SideBySide<Scalar, D>> movers[kPacks];
  for (Index pack = 0; pack < kPacks; ++pack) {
    movers[pack]
        .emplace(factor, columns_of(pack), Row::kLength)
        .gather(rows + pack * Row::kPackLength);
  }
  Sweeps<Scalar, D, kPacks>(factor, rows, absolute).run();
  for (Index pack = 0; pack < kPacks; ++pack) movers[pack]->scatter(rows + pack * Row::kPackLength);
  return std::min(block.cols, kPacks * Row::kGap);
}

// Picks the narrowest row that holds the block, or else the widest that the registers hold.
template <class Scalar, class Real, Index kColumns = hn::MaxLanes(hn::ScalableTag<Real>())>
Index solve_leading(const TriangularFactor<Scalar>& factor, View<Scalar> block, bool absolute,
                    Buffer& work) {
  using D = hn::CappedTag<Real, kColumns>;
  constexpr Index kNarrowest = 4;
  if constexpr (kColumns > kNarrowest) {
    if (block.cols <= kColumns / 2)
      return solve_leading<Scalar, Real, kColumns / 2>(factor, block, absolute, work);
  }
  if constexpr (kManyRegisters && std::is_same_v<Real, double> && kColumns == kLanes) {
    if (block.cols > kColumns) return solve_in_rows<Scalar, D, 2>(factor, block, absolute, work);
  }
  return solve_in_rows<Scalar, D, 1>(factor, block, absolute, work);
}

template <class Scalar>
void solve(const TriangularFactor<Scalar>& factor, View<Scalar> block, bool absolute,
           Buffer& work) {
  for (Index done = 0; done < block.cols;) {
    const View<Scalar> rest = block.columns(done, block.cols - done);
    done += factor.single_precision ? solve_leading<Scalar, float>(factor, rest, absolute, work)
                                    : solve_leading<Scalar, double>(factor, rest, absolute, work);
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
