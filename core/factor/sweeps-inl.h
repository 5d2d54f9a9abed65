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
#include <span>
#include <type_traits>
#include <vector>

#include "core/factor/buffer.h"
#include "core/factor/denormals.h"
#include "core/factor/pack-inl.h"
#include "core/factor/side_by_side-inl.h"
#include "core/factor/triangular_factor.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// One variable's part of the solution: a lane for each column, in one or two packs.
template <class Value, class D, int kPacks>
struct SolutionRow {
  using Word = hn::TFromD<D>;
  using Part = Pack<Value, D>;
  static constexpr Index kGap = hn::MaxLanes(D());
  static constexpr Index kPackLength = kGap * kParts<Value>;
  static constexpr Index kLength = kPacks * kPackLength;

  Part packs[kPacks];

  static HWY_INLINE SolutionRow load(const Word* from) {
    SolutionRow row;
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) row.packs[i] = Part::load(from + i * kPackLength, kGap);
    return row;
  }

  HWY_INLINE void store(Word* to) const {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].store(to + i * kPackLength, kGap);
  }

  HWY_INLINE SolutionRow times(RealOf<Value> factor) const {
    SolutionRow row;
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) row.packs[i] = packs[i].times(factor);
    return row;
  }

  HWY_INLINE void normalize() {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].normalize();
  }

  HWY_INLINE void add(const SolutionRow& row) {
    PLMR_UNROLL
    for (int i = 0; i < kPacks; ++i) packs[i].add(row.packs[i]);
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

// The rows of a panel's pivots stay in registers while the rows below stream by. A block that is
// wider than the registers is several groups of columns, which take turns on a stretch of a panel
// while it is in the first cache: the factor is read once for all.
template <class Value, class D, int kPacks>
class Sweeps {
 public:
  using Word = hn::TFromD<D>;

  Sweeps(const TriangularFactor<Value>& factor, Word* rows, Index groups, bool absolute)
      : factor_(factor),
        inverses_(factor.pivots.inverses.data()),
        rows_(rows),
        length_(groups * Row::kLength),
        groups_(groups),
        absolute_(absolute) {}

  void run(Team& team) const {
    const std::vector<Segment>& segments = factor_.segments;
    const auto level_of = [&](std::size_t member) {
      const auto level = segments[member].level;
      return std::span(std::ranges::lower_bound(segments, level, {}, &Segment::level),
                       std::ranges::upper_bound(segments, level, {}, &Segment::level));
    };
    for (std::size_t done = 0; done < segments.size();) {
      const auto level = level_of(done);
      run_flushed(team, std::ssize(level), 1, [&](Index i, Index) { forward(level[i], team); });
      for (const Segment& segment : level) add_copies(segment);
      done += level.size();
    }
    divide_by_pairs();
    for (std::size_t left = segments.size(); left > 0;) {
      const auto level = level_of(left - 1);
      run_flushed(team, std::ssize(level), 1, [&](Index i, Index) { backward(level[i], team); });
      left -= level.size();
    }
  }

 private:
  using Row = SolutionRow<Value, D, kPacks>;
  using Factor = Pack<Value, D>;
  static constexpr Index kEntry = kParts<Value>;

  // A large factor comes from main memory, faster if asked for this far ahead.
  static constexpr Index kLookahead = 4096 / sizeof(Word);
  static constexpr Index kRowsPerStretch = 48;

  // The rows of one group of columns. Passed by value, since a vector's store may alias anything.
  struct Rows {
    HWY_INLINE Row load(int variable) const { return Row::load(words + variable * length); }
    HWY_INLINE void store(const Row& row, int variable) const {
      row.store(words + variable * length);
    }

    Word* words;
    Index length;
  };

  HWY_INLINE Rows group(Index index) const { return {rows_ + index * Row::kLength, length_}; }

  HWY_NOINLINE void forward(const Segment& segment, Team& team) const {
    std::fill_n(rows_ + segment.first_copy * length_, segment.shared.size() * length_, Word{0});
    for (const PanelRun& run : segment.runs) {
      const auto* const entries = static_cast<const Word*>(factor_.fetch(run, team.context()));
      for (const Panel& panel : run.panels) sweep<true>(panel, entries, run.variables.data());
    }
  }

  void add_copies(const Segment& segment) const {
    for (Index g = 0; g < groups_; ++g) {
      const Rows rows = group(g);
      int copy = segment.first_copy;
      for (const int variable : segment.shared) {
        Row sum = rows.load(variable);
        sum.add(rows.load(copy++));
        rows.store(sum, variable);
      }
    }
  }

  HWY_NOINLINE void backward(const Segment& segment, Team& team) const {
    Index copy = segment.first_copy;
    for (const int variable : segment.shared) {
      std::copy_n(rows_ + variable * length_, length_, rows_ + copy++ * length_);
    }
    for (auto run = segment.runs.rbegin(); run != segment.runs.rend(); ++run) {
      const auto* const entries = static_cast<const Word*>(factor_.fetch(*run, team.context()));
      for (auto panel = run->panels.rbegin(); panel != run->panels.rend(); ++panel) {
        sweep<false>(*panel, entries, run->variables.data());
      }
    }
  }

  template <bool kForward, int kWidth = kPanelWidth<Value>>
  HWY_INLINE void sweep(const Panel& panel, const Word* entries, const int* variables) const {
    if constexpr (kWidth > 1) {
      if (panel.width != kWidth) return sweep<kForward, kWidth - 1>(panel, entries, variables);
    }
    entries += panel.entries_start * kEntry;
    variables += panel.variables_start;
    const Index below = panel.below;
    const Index groups = groups_;
    const Index stretch = groups == 1 ? below : kRowsPerStretch;
    Index done = 0;
    do {
      const Index count = std::min(stretch, below - done);
      for (Index g = 0; g < groups; ++g) {
        if constexpr (kForward) {
          forward<kWidth>(group(g), entries, variables, done, done + count, g);
        } else {
          backward<kWidth>(group(g), entries, variables, below - done - count, below - done, g,
                           done == 0 && panel.divides);
        }
      }
      done += count;
    } while (done < below);
  }

  // These two take the rows first .. end - 1 below the pivots, and with row zero the pivots' own.
  // Each group asks for its share of the next stretch, so that memory is never idle.
  template <int kWidth>
  HWY_INLINE void forward(Rows rows, const Word* entry, const int* variables, Index first,
                          Index end, Index turn) const {
    Row solved[kWidth];
    PLMR_UNROLL
    for (int i = 0; i < kWidth; ++i) solved[i] = rows.load(variables[i]);
    if (first == 0) {
      PLMR_UNROLL
      for (int i = 1; i < kWidth; ++i) {
        PLMR_UNROLL
        for (int j = 0; j < i; ++j) {
          solved[i].subtract_product(solved[j],
                                     Factor::broadcast(entry + (i * (i - 1) / 2 + j) * kEntry, 1));
        }
        solved[i].normalize();
        rows.store(solved[i], variables[i]);
      }
    }
    entry += (kWidth * (kWidth - 1) / 2 + first * kWidth) * kEntry;
    const Index pace = (kWidth * kEntry * paces_) >> kPaceBits;
    const Word* ahead = entry + kLookahead + turn * (end - first) * pace;
    for (const int variable : std::span(variables + kWidth + first, end - first)) {
      hwy::Prefetch(ahead);
      ahead += pace;
      Row row = rows.load(variable);
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j, entry += kEntry) {
        row.subtract_product(solved[j], Factor::broadcast(entry, 1));
      }
      rows.store(row, variable);
    }
  }

  // Reads the panel from its end, as the sweep reads the factor.
  template <int kWidth>
  HWY_INLINE void backward(Rows rows, const Word* entry, const int* variables, Index first,
                           Index end, Index turn, bool divide) const {
    entry += (kWidth * end + kWidth * (kWidth - 1) / 2) * kEntry;
    Row solved[kWidth];
    PLMR_UNROLL
    for (int i = 0; i < kWidth; ++i) solved[i] = rows.load(variables[i]);
    if (divide) {
      PLMR_UNROLL
      for (int i = 0; i < kWidth; ++i) {
        const RealOf<Value> inverse = inverses_[variables[i]];
        solved[i] = solved[i].times(absolute_ && leading(inverse) < 0 ? -inverse : inverse);
      }
    }
    const Index pace = (kWidth * kEntry * paces_) >> kPaceBits;
    const Word* ahead = entry - kLookahead - turn * (end - first) * pace;
    for (Index i = kWidth + end - 1; i >= kWidth + first; --i) {
      hwy::Prefetch(ahead);
      ahead -= pace;
      const Row row = rows.load(variables[i]);
      entry -= kWidth * kEntry;
      PLMR_UNROLL
      for (int j = 0; j < kWidth; ++j) {
        solved[j].subtract_conjugate_product(row, Factor::broadcast(entry + j * kEntry, 1));
      }
    }
    if (first == 0) {
      PLMR_UNROLL
      for (int i = kWidth - 1; i > 0; --i) {
        solved[i].normalize();
        entry -= i * kEntry;
        PLMR_UNROLL
        for (int j = 0; j < i; ++j) {
          solved[j].subtract_conjugate_product(solved[i], Factor::broadcast(entry + j * kEntry, 1));
        }
      }
    }
    PLMR_UNROLL
    for (int i = 0; i < kWidth; ++i) rows.store(solved[i], variables[i]);
  }

  void divide_by_pairs() const {
    for (const auto& pair : factor_.pivots.pairs) {
      TwoByTwo<Value> inverse = pair.inverse;
      if (absolute_) {
        const auto moduli = inverse.rounded().absolute();
        inverse = {moduli.first, moduli.second, Value(moduli.coupling)};
      }
      const Factor negated_coupling = Factor::broadcast(-inverse.coupling);
      for (Index g = 0; g < groups_; ++g) {
        const Rows rows = group(g);
        const Row first = rows.load(pair.first);
        const Row second = rows.load(pair.second);
        Row upper = first.times(inverse.first);
        Row lower = second.times(inverse.second);
        upper.subtract_conjugate_product(second, negated_coupling);
        lower.subtract_product(first, negated_coupling);
        rows.store(upper, pair.first);
        rows.store(lower, pair.second);
      }
    }
  }

  static constexpr int kPaceBits = 16;

  const TriangularFactor<Value>& factor_;
  const RealOf<Value>* inverses_;
  Word* rows_;
  Index length_;
  Index groups_;
  Index paces_ = ((1 << kPaceBits) + groups_ - 1) / groups_;  // 1 / groups, without a division
  bool absolute_;
};

template <class Value, class D, int kPacks>
void solve_in_rows(const TriangularFactor<Value>& factor, const BlockSolve<ScalarOf<Value>>& task) {
  using Row = SolutionRow<Value, D, kPacks>;
  using Word = hn::TFromD<D>;
  constexpr Index kRowsPerTask = 4096;
  const View<ScalarOf<Value>> block = task.block;
  const Index groups = (block.cols + kPacks * Row::kGap - 1) / (kPacks * Row::kGap);
  Word* const rows =
      task.work.template reserve<Word>(factor.rows_in_solves() * groups * Row::kLength);
  std::vector<SideBySide<Value, D>> movers;
  movers.reserve(groups * kPacks);
  for (Index pack = 0; pack < groups * kPacks; ++pack) {
    const Index first = std::min(pack * Row::kGap, block.cols);
    movers.emplace_back(factor, block.columns(first, std::min(Row::kGap, block.cols - first)),
                        groups * Row::kLength);
  }
  run_flushed(task.team, block.rows, kRowsPerTask, [&](Index first, Index end) {
    for (std::size_t i = 0; i < movers.size(); ++i) {
      movers[i].gather(first, end, rows + i * Row::kPackLength);
    }
  });
  Sweeps<Value, D, kPacks>(factor, rows, groups, task.absolute).run(task.team);
  run_flushed(task.team, block.rows, kRowsPerTask, [&](Index first, Index end) {
    for (std::size_t i = 0; i < movers.size(); ++i) {
      movers[i].scatter(first, end, rows + i * Row::kPackLength);
    }
  });
}

// Picks the narrowest row that holds the block, or else the widest that the registers hold.
template <class Value, class Word, Index kColumns = kLanesOf<Word>>
void solve(const TriangularFactor<Value>& factor, const BlockSolve<ScalarOf<Value>>& task) {
  using D = hn::CappedTag<Word, kColumns>;
  constexpr Index kNarrowest = 4;
  if constexpr (kColumns > kNarrowest && !kIsExtended<Value>) {
    if (task.block.cols <= kColumns / 2) return solve<Value, Word, kColumns / 2>(factor, task);
  }
  if constexpr (kManyRegisters && std::is_same_v<Word, double> && kColumns == kLanes &&
                !kIsExtended<Value>) {
    if (task.block.cols > kColumns) return solve_in_rows<Value, D, 2>(factor, task);
  }
  solve_in_rows<Value, D, 1>(factor, task);
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
