// The matrix product that brings the rest of a front up to date.
#if defined(PLMR_SPARSE_UPDATE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_UPDATE_INL_H
#undef PLMR_SPARSE_UPDATE_INL_H
#else
#define PLMR_SPARSE_UPDATE_INL_H
#endif

#include <hwy/cache_control.h>

#include <algorithm>

#include "core/factor/denormals.h"
#include "core/factor/front.h"
#include "core/factor/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// Eliminated columns first .. end - 1. The weighted columns start with that of `first_weighted`.
struct Eliminated {
  int first;
  int end;
  int first_weighted;
};

// Subtracts L D L* of some eliminated columns from a range of later ones.
template <class Value, class Word>
class FrontUpdate {
 public:
  FrontUpdate(const Front<Value, Word>& front, Eliminated by, Index first_column, Index end_column)
      : front_(front),
        left_(front.column(by.first)),
        right_(front.weighted_column(by.first - by.first_weighted)),
        depth_(by.end - by.first),
        first_column_(first_column),
        end_column_(end_column),
        bottom_(vector_ceiling<Word>(front.order)) {}

  // The range must reach the front's last column.
  void run_unpacked() const {
    const Index stride = front_.stride;
    for (Index column = first_column_; column < end_column_; column += kColumns) {
      for (Index row = vector_floor<Word>(column); row < bottom_; row += kRows) {
        update_rows(bottom_ - row, {left_ + row, stride}, {right_ + column, stride},
                    front_.column(column) + row);
      }
    }
  }

  // Each entry gets the same operations however the rows are shared out.
  void run_packed(Team& team) const {
    // The packed rows of a task fill half of the second-level cache.
    constexpr Index kStripBytes = kRows * kParts<Value> * sizeof(Word);
    constexpr Index kBytesPerTask = (kManyRegisters ? 448 : 224) << 10;
    constexpr Index kMostRowsPerTask = 384;
    constexpr Index kLeastSharedProducts = 1 << 20;
    constexpr Index kColumnsPerTask = 256;
    const Index top = vector_floor<Word>(first_column_);
    const Index columns = end_column_ - first_column_;
    Team alone(team.context(), 1);
    const Index products = (bottom_ - top) * columns * depth_ * kParts<Value> * kParts<Value>;
    Team& workers = products < kLeastSharedProducts ? alone : team;
    workers.run_ranges(columns, kColumnsPerTask, [&](Index first, Index end) {
      pack_right(first_column_ + first, first_column_ + end);
    });
    const Index height = kRows * std::clamp<Index>(kBytesPerTask / (kStripBytes * depth_), 1,
                                                   kMostRowsPerTask / kRows);
    const Index tasks = (bottom_ - top + height - 1) / height;
    run_flushed(workers, tasks, 1, [&](Index task, Index) {
      team.context().poll();
      const Index first_row = top + (tasks - 1 - task) * height;  // the longest rows first
      update_block(first_row, std::min(first_row + height, bottom_));
    });
  }

 private:
  using Tag = hn::ScalableTag<Word>;
  using Values = Pack<Value, Tag>;
  static constexpr Index kLanes = kLanesOf<Word>;

  // A tile and its operands fill the registers.
  static constexpr Index kVectors = kParts<Value> == 1 ? 3 : kParts<Value> == 2 ? 2 : 1;
  static constexpr Index kColumns = (kManyRegisters ? 8 : 4) / std::min<Index>(kParts<Value>, 2);
  static constexpr Index kRows = kVectors * kLanes;

  struct Operand {
    const Word* words;
    Index stride;
  };

  // tile -= left right*
  template <Index kHeight>
  HWY_INLINE void update_tile(Operand left, Operand right, Word* tile) const {
    Values sums[kColumns][kHeight];
    PLMR_UNROLL
    for (Index j = 0; j < kColumns; ++j) {
      PLMR_UNROLL
      for (Index i = 0; i < kHeight; ++i) sums[j][i] = Values::zero();
    }
    Index depth = depth_;
    do {
      Values rows[kHeight];
      PLMR_UNROLL
      for (Index i = 0; i < kHeight; ++i)
        rows[i] = Values::load(left.words + i * kLanes, left.stride);
      PLMR_UNROLL
      for (Index j = 0; j < kColumns; ++j) {
        const auto factor = Values::broadcast(right.words + j, right.stride);
        PLMR_UNROLL
        for (Index i = 0; i < kHeight; ++i) sums[j][i].subtract_conjugate_product(rows[i], factor);
      }
      left.words += kParts<Value> * left.stride;
      right.words += kParts<Value> * right.stride;
    } while (--depth > 0);
    const Index stride = front_.stride;
    PLMR_UNROLL
    for (Index j = 0; j < kColumns; ++j, tile += kParts<Value> * stride) {
      PLMR_UNROLL
      for (Index i = 0; i < kHeight; ++i) {
        sums[j][i].add(Values::load(tile + i * kLanes, stride));
        sums[j][i].store(tile + i * kLanes, stride);
      }
    }
  }

  HWY_NOINLINE void update_rows(Index rows, Operand left, Operand right, Word* tile) const {
    if (kVectors == 1 || rows >= kRows) return update_tile<kVectors>(left, right, tile);
    if (kVectors == 2 || rows == kLanes) return update_tile<1>(left, right, tile);
    update_tile<2>(left, right, tile);
  }

  Word* packed_right(Index column) const {
    return front_.packed + (column - first_column_) * depth_ * kParts<Value>;
  }

  // Zeros fill the last tile, which leaves the columns after the range as they are.
  void pack_right(Index first, Index end) const {
    const Index arrays = depth_ * kParts<Value>;
    const Index whole_end = end - (end - first) % kColumns;
    for (Index array = 0; array < arrays; ++array) {
      const Word* const from = right_ + array * front_.stride;
      Word* to = packed_right(first) + array * kColumns;
      for (Index column = first; column < whole_end; column += kColumns, to += arrays * kColumns) {
        hwy::CopyBytes<kColumns * sizeof(Word)>(from + column, to);
      }
      for (Index j = 0; j < kColumns && whole_end < end; ++j) {
        to[j] = whole_end + j < end ? from[whole_end + j] : 0;
      }
    }
  }

  // Copies rows of L into strips as high as a tile, each of them contiguous.
  void pack_left(Index top, Index bottom, Word* strips) const {
    const Index arrays = depth_ * kParts<Value>;
    for (Index array = 0; array < arrays; ++array) {
      const Word* const from = left_ + array * front_.stride;
      Word* to = strips + array * kRows;
      for (Index row = top; row < bottom; row += kRows, to += kRows * arrays) {
        PLMR_UNROLL
        for (Index i = 0; i < kRows; i += kLanes) {
          hwy::Prefetch(from + 2 * front_.stride + row + i);
          hn::Store(hn::Load(Tag(), from + row + i), Tag(), to + i);
        }
      }
    }
  }

  HWY_INLINE void prefetch_tile(const Word* tile) const {
    PLMR_UNROLL
    for (Index j = 0; j < kColumns * kParts<Value>; ++j, tile += front_.stride) {
      PLMR_UNROLL
      for (Index i = 0; i < kRows; i += Front<Value, Word>::kLine) hwy::Prefetch(tile + i);
    }
  }

  void update_block(Index top, Index bottom) const {
    static thread_local Scratch space;
    const Index arrays = depth_ * kParts<Value>;
    Word* const strips = space.array<Word>((bottom - top + kRows) * arrays);
    pack_left(top, bottom, strips);
    const Index next_tile = kColumns * kParts<Value> * front_.stride;
    for (Index column = first_column_; column < std::min(bottom, end_column_); column += kColumns) {
      const Operand right = {packed_right(column), kColumns};
      for (Index row = std::max(top, vector_floor<Word>(column)); row < bottom;) {
        const Index in_strip = (row - top) % kRows;
        const Index rows = std::min(kRows - in_strip, bottom - row);
        Word* const tile = front_.column(column) + row;
        prefetch_tile(tile + next_tile);
        update_rows(rows, {strips + (row - top - in_strip) * arrays + in_strip, kRows}, right,
                    tile);
        row += rows;
      }
    }
  }

  const Front<Value, Word>& front_;
  const Word* left_;
  const Word* right_;
  Index depth_;
  Index first_column_;
  Index end_column_;
  Index bottom_;
};

template <class Value, class Word>
void update_front(const Front<Value, Word>& front, Eliminated by, Index first_column,
                  Index end_column, Team& team) {
  if (by.end == by.first || first_column >= end_column) return;
  const FrontUpdate<Value, Word> update(front, by, first_column, end_column);
  if (front.order <= kSmallFrontOrder) return update.run_unpacked();
  update.run_packed(team);
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
