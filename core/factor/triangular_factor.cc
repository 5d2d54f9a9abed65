#include "core/factor/triangular_factor.h"

#include <algorithm>
#include <cmath>

#include "core/factor/denormals.h"
#include "core/factor/graph.h"
#include "core/factor/kernels.h"

namespace plmr::sparse {
namespace {

// Leaves half of single precision's range to the sweeps.
constexpr double kLargestSingleInverse = 1e19;

// A smaller factor stays in the caches, and its solves are too short to poll in.
constexpr Index kEntriesWorthPolling = 1 << 20;

// A pass over memory is worth no more than the arithmetic for this many columns.
constexpr Index kColumnsPerPass = 16;

}  // namespace

template <class Value, class Word>
void PanelRun::add_columns(const Front<Value, Word>& front, int first, int end) {
  const auto save_panel = front_kernels<Value, Word>().save_panel;
  const Index start = std::ssize(variables) - first;
  variables.insert(variables.end(), front.variables + first, front.variables + front.order);
  for (; first < end; first += kPanelWidth<Value>) {
    const int width = std::min(kPanelWidth<Value>, end - first);
    save_panel(front, first, width,
               add_panel<Value, Word>(start + first, width, front.order - first - width));
  }
}

template <class Value>
void TriangularFactor<Value>::reset(std::span<const int> permutation, Index expected_entries) {
  variable_of_row = permutation;
  scaling.resize(permutation.size());
  inverses.resize(permutation.size());
  pivots = {};
  pivots.inverses = inverses;
  segments.resize(1);
  Segment& only = segments.front();
  only.runs.resize(1);
  only.shared.clear();
  only.first_copy = static_cast<int>(permutation.size());
  PanelRun& run = last_run();
  run.panels.clear();
  run.variables.clear();
  run.entries.template reserve<Value>(expected_entries);
  run.entry_count = 0;
  run.on_disk = {};
  file.reset();
  large_rows->memory.release();
  single_precision = false;
}

template <class Value>
bool TriangularFactor<Value>::fits_single_precision() const {
  const auto fits = [](auto value) { return std::abs(leading(value)) <= kLargestSingleInverse; };
  return std::ranges::all_of(inverses, fits) &&
         std::ranges::all_of(pivots.pairs, [&](const auto& pair) {
           return fits(pair.inverse.rounded().largest_multiplier(1, 1));
         });
}

template <class Value>
void TriangularFactor<Value>::demote() {
  if (kIsExtended<Value> || single_precision || file || !fits_single_precision()) return;
  const FlushDenormals flush;
  for (Segment& segment : segments) {
    for (PanelRun& run : segment.runs) {
      round_in_place(run.entries.data<double>(), run.entry_count * kParts<Value>);
      run.entries.discard_after(run.entry_count * sizeof(Value) / 2);
    }
  }
  single_precision = true;
}

template <class Value>
Index TriangularFactor<Value>::rows_in_solves() const {
  return segments.back().first_copy + std::ssize(segments.back().shared);
}

template <class Value>
const void* TriangularFactor<Value>::fetch(const PanelRun& run, Context& context) const {
  if (run.entry_count > kEntriesWorthPolling) context.poll();
  if (run.on_disk.bytes == 0) return run.entries.data<char>();
  static thread_local Buffer copy;
  context.poll();
  file->read(run.on_disk, copy.reserve<char>(static_cast<Index>(run.on_disk.bytes)));
  return copy.data<char>();
}

template <class Value>
void TriangularFactor<Value>::solve(View<Scalar> block, bool absolute, Team& team) const {
  static thread_local Buffer own_rows;
  const BufferLoan loan(own_rows);
  const FlushDenormals flush;
  const auto column_bytes = static_cast<Index>(std::max<Index>(rows_in_solves(), 1) *
                                               sizeof(Value) / (single_precision ? 2 : 1));
  const Index fitting =
      static_cast<Index>(kSolveBytes) / column_bytes / kWidestVector * kWidestVector;
  const Index width = file ? kColumnsPerDiskPass / kParts<Value>
                           : std::clamp<Index>(fitting, kWidestVector, kColumnsPerPass);
  std::unique_lock lock(large_rows->mutex, std::defer_lock);
  const bool is_large =
      column_bytes * std::min(width, block.cols + kWidestVector) > static_cast<Index>(kSolveBytes);
  Buffer& rows = is_large && lock.try_lock() ? large_rows->memory : own_rows;
  for (Index done = 0; done < block.cols; done += width) {
    const BlockSolve<Scalar> task = {block.columns(done, std::min(width, block.cols - done)),
                                     absolute, rows, team};
    if constexpr (!kIsExtended<Value>) {
      if (single_precision) {
        solve_block<Value, float>(*this, task);
        continue;
      }
    }
    solve_block<Value, double>(*this, task);
  }
}

template <class Value>
void TriangularFactor<Value>::solve(View<Scalar> block, bool absolute) const {
  Context context;
  Team alone(context, 1);
  solve(block, absolute, alone);
}

template <class Value>
std::size_t TriangularFactor<Value>::bytes() const {
  std::size_t total = bytes_of(scaling) + bytes_of(inverses) + bytes_of(pivots.pairs);
  for (const Segment& segment : segments) {
    total += bytes_of(segment.shared);
    for (const PanelRun& run : segment.runs) {
      total += run.panels.size() * sizeof(Panel) + run.variables.size() * sizeof(int);
      if (run.on_disk.bytes == 0)
        total += run.entry_count * sizeof(Value) / (single_precision ? 2 : 1);
    }
  }
  return total;
}

template void PanelRun::add_columns(const Front<double, float>&, int, int);
template void PanelRun::add_columns(const Front<Complex, float>&, int, int);
template void PanelRun::add_columns(const Front<double>&, int, int);
template void PanelRun::add_columns(const Front<Complex>&, int, int);
template void PanelRun::add_columns(const Front<DoubleDouble>&, int, int);
template void PanelRun::add_columns(const Front<ComplexDoubleDouble>&, int, int);
template struct TriangularFactor<double>;
template struct TriangularFactor<Complex>;
template struct TriangularFactor<DoubleDouble>;
template struct TriangularFactor<ComplexDoubleDouble>;

}  // namespace plmr::sparse
