#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/factor/analysis.h"
#include "core/factor/buffer.h"
#include "core/factor/graph.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

struct BandKernels;

// Wider bands no longer fit the registers.
inline constexpr int kWidestBand = 4;

// Real matrices with a narrow band, which may wrap around the corners. Elimination along a band is
// one long chain of dependent operations, so the band is cut into a piece for each vector lane.
// The last width + 1 rows of each piece, and the rows left over after the last piece, are the
// joints: they are eliminated last, in one small dense front.
struct BandPlan {
  // Entries (row, row - offset) of one matrix, each at place_of(row).
  struct Diagonal {
    int term = 0;
    Buffer values;
  };

  // None if the band is too wide, or too short to cut.
  static std::optional<BandPlan> make(const Matrices<double>& matrices);

  Index steps() const { return piece - width - 1; }
  Index rows_in_pieces() const { return piece * pieces; }
  Index place_of(Index row) const {
    return row < rows_in_pieces() ? row % piece * pieces + row / piece : row;
  }
  int joints() const { return static_cast<int>(order - steps() * pieces); }

  // A piece touches 2 width + 1 joints in a row: the `width` rows before it, then its own.
  int joint_of(int lane, int touched) const {
    const int joint = lane * (width + 1) - width + touched;
    return joint < 0 ? joint + joints() : joint;
  }

  FactorCost cost() const;
  std::size_t bytes() const;

  const BandKernels* kernels = nullptr;
  Index order = 0;
  int width = 0;
  int pieces = 0;
  Index piece = 0;                                               // rows in each
  std::array<std::vector<Diagonal>, kWidestBand + 1> diagonals;  // by offset
  std::vector<int> joint_variables;                              // 0, 1, 2 ...
};

// Vectors that one step of the elimination leaves: a column of L, the mixing and the pivot.
constexpr Index vectors_per_step(int width) { return 2 * width + 3; }

// What is known of the pieces once they are eliminated.
struct PieceOutcome {
  static constexpr int kMostTouched = 2 * kWidestBand + 1;

  Index negative = 0;
  double growth = 0;
  double smallest_pivot = 0;
  double complements[kMostTouched][kMostTouched][kWidestVector];  // lower triangles, by lane
};

class BandFactor {
 public:
  // False if the pieces cannot be eliminated stably in their order. The plan must outlive this.
  bool factor(const BandPlan& plan, std::span<const double> coefficients, Context& context);

  Inertia inertia() const { return inertia_; }
  double growth() const { return growth_; }

  void solve(View<double> block, bool absolute) const;

  std::size_t bytes() const;

 private:
  bool factor_joints(const PieceOutcome& outcome, std::span<const double> coefficients,
                     Context& context);

  const BandPlan* plan_ = nullptr;
  Buffer steps_;
  Buffer scaling_;  // at place_of(row)
  Buffer front_;
  TriangularFactor<double> joints_;
  Inertia inertia_;
  double growth_ = 0;
};

}  // namespace plmr::sparse
