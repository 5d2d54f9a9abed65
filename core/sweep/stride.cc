#include "core/sweep/stride.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Measured on evenly spread eigenvalues: the steps before the first converge, and the columns for
// each one after that.
constexpr double kStartingSteps = 12;
constexpr double kColumnsEach = 2.5;

// A run may take this many more steps than foreseen.
constexpr double kSpareSteps = 10;

constexpr Index kShortestStride = 4;
constexpr Index kLongestStride = 64;
constexpr Index kWidestBlock = 16;

constexpr Index kEntriesForWideBlocks = 120;  // of the factor, in each row

// Measured times, in the operations that a dense product would do meanwhile: of a factorization and
// of a solve for each entry of the factor, of a solve's passes over its column for each row, and of
// a decomposition for the cube of its order.
constexpr double kWorkToFactor = 450;
constexpr double kWorkToSolve = 9;
constexpr double kWorkForRow = 200;
constexpr double kHermitianWork = 15;
constexpr double kGeneralWork = 200;

// A solve takes four columns for the price of one, and more from main memory or a disk.
Index first_block(const Stride::Costs& costs) {
  if (costs.factor.disk_bytes > 0) return kWidestBlock;
  return costs.factor.entries < kEntriesForWideBlocks * costs.order || costs.complex ? 4 : 8;
}

}  // namespace

Stride::Stride(const Costs& costs, Index most_columns)
    : costs_(costs),
      block_(first_block(costs)),
      limit_(most_columns),
      starting_steps_(kStartingSteps) {
  choose();
}

double Stride::cost_of_each(Index behind) const {
  const double arithmetic = costs_.complex ? 4 : 1;
  const double words = costs_.complex ? 2 : 1;
  const auto columns = double(columns_for(behind));
  const auto entries = double(costs_.factor.entries);
  const auto rows = double(costs_.order * costs_.parts);
  const double factor = costs_.factor.flops + kWorkToFactor * entries;
  const double solves = columns * words * (kWorkToSolve * entries + kWorkForRow * rows);
  const double dense = arithmetic * double(costs_.passes + 1) * rows * columns * columns;
  const double small =
      arithmetic * (costs_.hermitian ? kHermitianWork : kGeneralWork) * std::pow(columns, 3);
  return (factor + solves + dense + small) / double(behind);
}

void Stride::choose() {
  behind_ = 0;
  for (Index behind = kShortestStride; behind <= kLongestStride; ++behind) {
    // A long basis must buy a clear gain, as it takes memory.
    if (most_columns(behind) > limit_ ||
        (behind_ > 0 &&
         cost_of_each(behind) > (1 - 0.1 / double(behind)) * cost_of_each(behind_))) {
      break;
    }
    behind_ = behind;
  }
}

Index Stride::columns_for(Index count) const {
  return Index(starting_steps_ * double(block_) + 2 * kColumnsEach * double(count));
}

Index Stride::more_columns_for(Index missing) const {
  return block_ + Index(2 * kColumnsEach * double(missing));
}

Index Stride::most_columns(Index behind) const {
  return Index((kStartingSteps + kSpareSteps) * double(block_) +
               2 * kColumnsEach * (4 * double(behind) / 3 + 2));
}

Index Stride::most_columns() const { return most_columns(behind_); }

// A little too long a run brings more eigenvalues, and too short a one a second decomposition.
void Stride::learn(Index columns, Index converged) {
  const double steps = (double(columns) - kColumnsEach * double(converged)) / double(block_) + 1;
  starting_steps_ =
      std::clamp(std::lerp(starting_steps_, steps, 0.5), 2.0, kStartingSteps + kSpareSteps);
}

bool Stride::shorten() {
  if (behind_ <= kShortestStride) return false;
  limit_ = most_columns(std::max(behind_ / 2, kShortestStride));
  choose();
  return fits();
}

bool Stride::widen() {
  Stride wider = *this;
  wider.block_ *= 2;
  wider.choose();
  if (wider.block_ > kWidestBlock || !wider.fits()) return false;
  *this = wider;
  return true;
}

}  // namespace plmr
