// Moving numbers into and out of a front.
#if defined(PLMR_SPARSE_FRONT_MOVES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_FRONT_MOVES_INL_H
#undef PLMR_SPARSE_FRONT_MOVES_INL_H
#else
#define PLMR_SPARSE_FRONT_MOVES_INL_H
#endif

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>

#include "core/factor/assembly_tree.h"
#include "core/factor/buffer.h"
#include "core/factor/denormals.h"
#include "core/factor/front.h"
#include "core/factor/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// Runs move(first, end) on the columns of a triangle, with the team's help if they are many.
template <class Move>
HWY_INLINE void move_columns(Index count, Team& team, const Move& move) {
  constexpr Index kLeastShared = 384;
  constexpr Index kColumnsPerTask = 64;
  if (count < kLeastShared || team.size() == 1) return move(0, count);
  run_flushed(team, count, kColumnsPerTask, move);
}

// Where a column starts in a lower triangle that is packed by columns.
constexpr Index packed_start(Index order, Index column) {
  return triangle_size(order) - triangle_size(order - column);
}

template <class Value, class Word>
void clear(const Front<Value, Word>& front, Team& team) {
  const Index stride = front.stride;
  if (front.order <= kSmallFrontOrder) {
    std::fill(front.magnitudes, front.column(front.order), Word{0});
    return;
  }
  std::fill_n(front.magnitudes, stride, Word{0});
  move_columns(front.order, team, [&](Index first, Index end) {
    for (Index array = first * kParts<Value>; array < end * kParts<Value>; ++array) {
      const Index top = vector_floor<Word>(array / kParts<Value>);
      std::fill_n(front.entries + array * stride + top, stride - top, Word{0});
    }
  });
}

// How consecutive rows of a complement spread over one vector of a front's rows.
template <class Word>
struct alignas(sizeof(Vector)) Spread {
  hwy::MakeSigned<Word> sources[kLanesOf<Word>];  // for each lane, counted from `from`
  Word used[kLanesOf<Word>];                      // one or zero
  Index from;
  Index to;
};

template <class Word>
std::span<const Spread<Word>> find_spreads(std::span<const int> rows, Buffer& work) {
  auto* const spreads = work.reserve<Spread<Word>>(std::ssize(rows));
  Index count = 0;
  for (Index i = 0; i < std::ssize(rows);) {
    Spread<Word>& spread = spreads[count++];
    spread = {{}, {}, i, vector_floor<Word>(rows[i])};
    for (; i < std::ssize(rows) && rows[i] < spread.to + kLanesOf<Word>; ++i) {
      spread.sources[rows[i] - spread.to] = i - spread.from;
      spread.used[rows[i] - spread.to] = 1;
    }
  }
  return {spreads, spreads + count};
}

// Whole vectors are added, so entries above the diagonal receive the end of the previous column.
template <class Value, class Word>
void extend_add(const Front<Value, Word>& front, const Word* complement, std::span<const int> rows,
                Buffer& work, Team& team) {
  using Values = Pack<Value, hn::ScalableTag<Word>>;
  const Index order = std::ssize(rows);
  const Index gap = triangle_size(order);
  const std::span<const Spread<Word>> spreads = find_spreads<Word>(rows, work);
  move_columns(order, team, [&](Index first_column, Index end_column) {
    const hn::ScalableTag<Word> tag;
    const Index stride = front.stride;
    std::span<const Spread<Word>> below = spreads;
    for (Index column = first_column; column < end_column; ++column) {
      while (below.size() > 1 && below[1].from <= column) below = below.subspan(1);
      const Word* const from = complement + packed_start(order, column) - column;
      Word* const to = front.column(rows[column]);
      for (const Spread<Word>& spread : below) {
        const auto sources = hn::SetTableIndices(tag, spread.sources);
        const auto used = hn::Load(tag, spread.used) != hn::Zero(tag);
        HWY_ALIGN Word moved[kParts<Value> * kLanesOf<Word>];
        PLMR_UNROLL
        for (Index part = 0; part < kParts<Value>; ++part) {
          const auto words = hn::LoadU(tag, from + part * gap + spread.from);
          hn::Store(hn::IfThenElseZero(used, hn::TableLookupLanes(words, sources)), tag,
                    moved + part * kLanesOf<Word>);
        }
        Word* const place = to + spread.to;
        Values sum = Values::load(place, stride);
        sum.add(Values::load(moved, kLanesOf<Word>));
        sum.store(place, stride);
      }
    }
  });
  const Word* const magnitudes = complement + kParts<Value> * gap;
  for (Index i = 0; i < order; ++i) front.magnitudes[rows[i]] += magnitudes[i];
}

template <class Value, class Word>
void save_complement(const Front<Value, Word>& front, int eliminated, Word* complement,
                     Team& team) {
  const Index order = front.order - eliminated;
  const Index gap = triangle_size(order);
  move_columns(order, team, [&](Index first, Index end) {
    const hn::ScalableTag<Word> tag;
    for (Index part = 0; part < kParts<Value>; ++part) {
      Word* to = complement + part * gap + packed_start(order, first);
      for (Index column = eliminated + first; column < eliminated + end; ++column) {
        const Word* const from = front.column(column) + part * front.stride + column;
        const Index count = front.order - column;
        if (order > kSmallFrontOrder) {
          std::copy_n(from, count, to);
        } else {  // whole vectors, which run on into what is written next
          for (Index i = 0; i < count; i += kLanesOf<Word>) {
            hn::StoreU(hn::LoadU(tag, from + i), tag, to + i);
          }
        }
        to += count;
      }
    }
  });
  std::copy_n(front.magnitudes + eliminated, order, complement + kParts<Value> * gap);
}

// Transposes whole vectors. Each row's store runs on into the next row's place, or into the spare
// vector after the factor's end.
template <class Value, class Word>
void save_panel(const Front<Value, Word>& front, int first, int width, Word* to) {
  using D = hn::CappedTag<Word, kWidestVector>;
  constexpr Index kCount = hn::MaxLanes(D());
  constexpr Index kGroups = kWidestVector / kCount;
  const Index stride = front.stride;
  const Word* const columns = front.column(first);
  const Index length = width * kParts<Value>;
  for (Index top = first + 1; top < front.order; top += kCount) {
    const Index rows = std::min(kCount, front.order - top);
    hn::Vec<D> vectors[kGroups][kCount];
    PLMR_UNROLL
    for (Index group = 0; group < kGroups; ++group) {
      PLMR_UNROLL
      for (Index j = 0; j < kCount; ++j) {
        vectors[group][j] = hn::LoadU(D(), columns + (group * kCount + j) * stride + top);
      }
      transpose(D(), vectors[group]);
    }
    PLMR_UNROLL
    for (Index i = 0; i < kCount; ++i) {
      PLMR_UNROLL
      for (Index group = 0; group < kGroups; ++group)
        hn::StoreU(vectors[group][i], D(), to + group * kCount);
      to += i < rows ? std::min(length, (top + i - first) * kParts<Value>) : 0;
    }
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
