// Forward and backward substitution along a band's pieces, one in each lane.
#if defined(PLMR_SPARSE_BAND_SWEEPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_BAND_SWEEPS_INL_H
#undef PLMR_SPARSE_BAND_SWEEPS_INL_H
#else
#define PLMR_SPARSE_BAND_SWEEPS_INL_H
#endif

#include <algorithm>

#include "core/factor/band.h"
#include "core/factor/kernels.h"
#include "core/factor/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// Scales the columns and deals their pieces into lanes. The last tile may overlap the one before.
inline void deal_into_lanes(const BandSolve& task) {
  const Index piece = task.plan.piece;
  const Index columns = task.block.cols;
  const double* const scaling = task.scaling;
  for (Index tile = 0; tile < piece; tile += kLanes) {
    const Index top = std::min(tile, piece - kLanes);
    for (Index k = 0; k < columns; ++k) {
      const double* const from = task.block.column(k) + top;
      double* const to = task.rows + (top * columns + k) * kLanes;
      Vector vectors[kLanes];
      PLMR_UNROLL
      for (Index lane = 0; lane < kLanes; ++lane) vectors[lane] = load(from + lane * piece);
      transpose(kTag, vectors);
      PLMR_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        store(vectors[i] * load(scaling + (top + i) * kLanes), to + i * columns * kLanes);
      }
    }
  }
}

inline void collect_from_lanes(const BandSolve& task) {
  const Index piece = task.plan.piece;
  const Index columns = task.block.cols;
  const double* const scaling = task.scaling;
  for (Index tile = 0; tile < piece; tile += kLanes) {
    const Index top = std::min(tile, piece - kLanes);
    for (Index k = 0; k < columns; ++k) {
      const double* const from = task.rows + (top * columns + k) * kLanes;
      double* const to = task.block.column(k) + top;
      Vector vectors[kLanes];
      PLMR_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        vectors[i] = load(from + i * columns * kLanes) * load(scaling + (top + i) * kLanes);
      }
      transpose(kTag, vectors);
      PLMR_UNROLL
      for (Index lane = 0; lane < kLanes; ++lane) store(vectors[lane], to + lane * piece);
    }
  }
}

// Each column's state is the joints before the piece, then the width + 1 rows after the last pivot.
template <int kWidth, int kColumns>
class BandSweeps {
 public:
  explicit BandSweeps(const BandSolve& task) : task_(task), rows_(task.rows) {}

  HWY_INLINE void forward() {
    PLMR_UNROLL
    for (int k = 0; k < kColumns; ++k) {
      PLMR_UNROLL
      for (int i = 0; i < kTouched; ++i) {
        state_[k][i] = i < kWidth ? hn::Zero(kTag) : load(place(i - kWidth, k));
      }
    }
    const Vector dropped_sign = hn::Set(kTag, task_.absolute ? -0.0 : 0.0);
    const double* step = task_.steps;
    for (Index row = 0, end = task_.plan.steps(); row < end; ++row, step += kStep) {
      const Vector inverse = hn::AndNot(dropped_sign, load(step + kMixing + kLanes));
      PLMR_UNROLL
      for (int k = 0; k < kColumns; ++k) {
        Vector* const state = state_[k];
        const Vector solved = hn::MulAdd(load(step + kMixing), state[kWidth + 1], state[kWidth]);
        store(solved * inverse, place(row, k));
        PLMR_UNROLL
        for (int i = 0; i < kTouched; ++i) {
          const Vector before =
              i + 1 == kTouched ? load(place(row + kWidth + 1, k)) : state[i < kWidth ? i : i + 1];
          state[i] = hn::NegMulAdd(load(step + i * kLanes), solved, before);
        }
      }
    }
    add_state_to_joints();
  }

  HWY_INLINE void backward() {
    take_state_from_joints();
    const double* step = task_.steps + task_.plan.steps() * kStep;
    for (Index row = task_.plan.steps() - 1; row >= 0; --row) {
      step -= kStep;
      PLMR_UNROLL
      for (int k = 0; k < kColumns; ++k) {
        Vector* const state = state_[k];
        Vector solved = load(place(row, k));
        // The rows solved last come last, to keep the chain of dependent operations short.
        PLMR_UNROLL
        for (int turn = 0; turn < kTouched; ++turn) {
          const int i = turn < kWidth ? turn : kTouched - 1 - (turn - kWidth);
          solved = hn::NegMulAdd(load(step + i * kLanes), state[i], solved);
        }
        state[kWidth] = hn::MulAdd(load(step + kMixing), solved, state[kWidth]);
        store(state[kTouched - 1], place(row + kWidth + 1, k));
        PLMR_UNROLL
        for (int i = kTouched - 1; i > kWidth; --i) state[i] = state[i - 1];
        state[kWidth] = solved;
      }
    }
    PLMR_UNROLL
    for (int k = 0; k < kColumns; ++k) {
      PLMR_UNROLL
      for (int i = kWidth; i < kTouched; ++i) store(state_[k][i], place(i - kWidth, k));
    }
  }

 private:
  static constexpr int kTouched = 2 * kWidth + 1;
  static constexpr Index kMixing = kTouched * kLanes;
  static constexpr Index kStep = vectors_per_step(kWidth) * kLanes;

  HWY_INLINE double* place(Index row, Index k) const {
    return rows_ + (row * kColumns + k) * kLanes;
  }

  HWY_INLINE void add_state_to_joints() const {
    PLMR_UNROLL
    for (int k = 0; k < kColumns; ++k) {
      PLMR_UNROLL
      for (int i = 0; i < kTouched; ++i) {
        double lanes[kLanes];
        store(state_[k][i], lanes);
        for (int lane = 0; lane < kLanes; ++lane)
          task_.joints(task_.plan.joint_of(lane, i), k) += lanes[lane];
      }
    }
  }

  HWY_INLINE void take_state_from_joints() {
    PLMR_UNROLL
    for (int k = 0; k < kColumns; ++k) {
      PLMR_UNROLL
      for (int i = 0; i < kTouched; ++i) {
        double lanes[kLanes];
        for (int lane = 0; lane < kLanes; ++lane)
          lanes[lane] = task_.joints(task_.plan.joint_of(lane, i), k);
        state_[k][i] = load(lanes);
      }
    }
  }

  const BandSolve& task_;
  double* rows_;
  Vector state_[kColumns][kTouched];
};

template <bool kForward, int kWidth = kWidestBand, int kColumns = kBandSolveColumns>
void sweep_pieces(const BandSolve& task) {
  if constexpr (kWidth > 1) {
    if (task.plan.width < kWidth) return sweep_pieces<kForward, kWidth - 1, kColumns>(task);
  }
  if constexpr (kColumns > 1) {
    if (task.block.cols < kColumns) return sweep_pieces<kForward, kWidth, kColumns / 2>(task);
  }
  BandSweeps<kWidth, kColumns> sweeps(task);
  if constexpr (kForward) {
    sweeps.forward();
  } else {
    sweeps.backward();
  }
}

inline void band_forward(const BandSolve& task) {
  const BandPlan& plan = task.plan;
  for (Index k = 0; k < task.block.cols; ++k) {
    std::fill_n(task.joints.column(k), plan.joints(), 0.0);
    for (Index row = plan.rows_in_pieces(); row < plan.order; ++row) {
      task.joints(plan.joints() - (plan.order - row), k) = task.scaling[row] * task.block(row, k);
    }
  }
  deal_into_lanes(task);
  sweep_pieces<true>(task);
}

inline void band_backward(const BandSolve& task) {
  const BandPlan& plan = task.plan;
  sweep_pieces<false>(task);
  collect_from_lanes(task);
  for (Index k = 0; k < task.block.cols; ++k) {
    for (Index row = plan.rows_in_pieces(); row < plan.order; ++row) {
      task.block(row, k) = task.scaling[row] * task.joints(plan.joints() - (plan.order - row), k);
    }
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
