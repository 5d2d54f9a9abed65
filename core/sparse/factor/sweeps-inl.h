// Forward and backward substitution with a block of right sides.
#if defined(PLMR_SPARSE_SWEEPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_SWEEPS_INL_H
#undef PLMR_SPARSE_SWEEPS_INL_H
#else
#define PLMR_SPARSE_SWEEPS_INL_H
#endif

#include <algorithm>
#include <cmath>

#include "core/sparse/factor/buffer.h"
#include "core/sparse/factor/pack-inl.h"
#include "core/sparse/factor/side_by_side-inl.h"
#include "core/sparse/factor/triangular_factor.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// The rows of a panel's pivots stay in registers while the rows below stream by.
template <class Scalar, class D>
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
  using Row = Pack<Scalar, D>;
  static constexpr Index kColumns = hn::MaxLanes(D());
  static constexpr Index kEntry = kParts<Scalar>;

  HWY_INLINE Real* place(Index variable) const { return rows_ + variable * kColumns * kEntry; }
  HWY_INLINE Row load(int variable) const { return Row::load(place(variable), kColumns); }
  HWY_INLINE void store(const Row& row, int variable) const {
    row.store(place(variable), kColumns);
  }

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
        solved[i].subtract_product(Row::broadcast(entry, 1), solved[j]);
      }
      store(solved[i], variables[i]);
    }
    for (const int variable : std::span(variables + kWidth, below)) {
      Row row = load(variable);
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j, entry += kEntry) {
        row.subtract_product(Row::broadcast(entry, 1), solved[j]);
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
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j) {
        solved[j].subtract_conjugate_product(row, Row::broadcast(entry + j * kEntry, 1));
      }
    }
    PLMR_UNROLL
    for (int i = kWidth - 1; i >= 0; --i) {
      store(solved[i], variables[i]);
      entry -= i * kEntry;
      PLMR_UNROLL
      for (int j = 0; j < i; ++j) {
        solved[j].subtract_conjugate_product(solved[i], Row::broadcast(entry + j * kEntry, 1));
      }
    }
  }

  HWY_INLINE void divide_by_pairs() const {
    for (const auto& pair : factor_.pivots.pairs) {
      const TwoByTwo<Scalar> inverse = absolute_ ? pair.inverse.absolute() : pair.inverse;
      const Row negated_coupling = Row::broadcast(-inverse.coupling);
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

// Solves for as many leading columns as fit a vector, in the narrowest vector that holds them.
// Returns their number.
template <class Scalar, class Real, Index kColumns = hn::MaxLanes(hn::ScalableTag<Real>())>
Index solve_leading(const TriangularFactor<Scalar>& factor, View<Scalar> block, bool absolute,
                    Buffer& work) {
  constexpr Index kNarrowestBytes = 16;
  if constexpr (kColumns * sizeof(Real) > kNarrowestBytes) {
    if (block.cols <= kColumns / 2) {
      return solve_leading<Scalar, Real, kColumns / 2>(factor, block, absolute, work);
    }
  }
  using D = hn::CappedTag<Real, kColumns>;
  block.cols = std::min(block.cols, kColumns);
  Real* const rows = work.reserve<Real>(block.rows * kColumns * kParts<Scalar>);
  SideBySide<Scalar, D> mover(factor, block);
  mover.gather(rows);
  Sweeps<Scalar, D>(factor, rows, absolute).run();
  mover.scatter(rows);
  return block.cols;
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
