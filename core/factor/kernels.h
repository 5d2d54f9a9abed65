#pragma once

#include <functional>
#include <span>

#include "core/context.h"
#include "core/factor/band.h"
#include "core/factor/buffer.h"
#include "core/factor/diagonal.h"
#include "core/factor/front.h"
#include "core/factor/pivots.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

template <class Value>
struct PivotSearch {
  double allowance;  // what a pivot with entries of L over kSafeMultiplier may add to an entry
  Pivots<Value>& pivots;
  Team& team;
  // Gets the first and the end of finished columns of L. Their rows are the front's at that time.
  const std::function<void(int, int)>& keep;
};

// A factorization's inner loops, as compiled for one instruction set.
template <class Value, class Word>
struct FrontKernels {
  // Zeroes the entries and the magnitudes.
  void (*clear)(const Front<Value, Word>& front, Team& team);

  // Adds a Schur complement to the front's `rows`, which ascend.
  void (*extend_add)(const Front<Value, Word>& front, const Word* complement,
                     std::span<const int> rows, Buffer& work, Team& team);

  // Eliminates the candidates that pass, moves them to the leading columns, and returns how many.
  int (*eliminate)(const Front<Value, Word>& front, const PivotSearch<Value>& search);

  // Packs what is left by columns, a triangle for each of a value's words, and then the magnitudes.
  // This and extend_add() touch up to a vector past the end.
  void (*save_complement)(const Front<Value, Word>& front, int eliminated, Word* complement,
                          Team& team);

  // Copies `width` columns of L from `first` on into a panel's layout.
  void (*save_panel)(const Front<Value, Word>& front, int first, int width, Word* panel);
};

// A band solve keeps the state of this many columns in registers.
inline constexpr Index kBandSolveColumns = 4;

struct BandSolve {
  const BandPlan& plan;
  const double* steps;
  const double* scaling;
  bool absolute;
  View<double> block;   // a power of two of columns
  View<double> joints;  // the right sides after forward(), their solutions before backward()
  double* rows;         // work space
};

struct BandKernels {
  int lanes;

  // False if an entry is not finite.
  bool (*invert_diagonal)(const DiagonalPlan& plan, std::span<const double> coefficients,
                          std::span<double> inverses, Inertia& inertia);

  void (*eliminate)(const BandPlan& plan, std::span<const double> coefficients, double* steps,
                    double* scaling, PieceOutcome& outcome);
  void (*forward)(const BandSolve& task);
  void (*backward)(const BandSolve& task);
};

// Those of the best instruction set that this processor has.
template <class Value, class Word = double>
const FrontKernels<Value, Word>& front_kernels();
const BandKernels& band_kernels();

// The factor's entries are of type `Word`.
template <class Value, class Word>
void solve_block(const TriangularFactor<Value>& factor, const BlockSolve<ScalarOf<Value>>& task);

// Leaves the values as floats in the first half of their memory. A spare vector must follow them.
void round_in_place(double* values, Index count);

}  // namespace plmr::sparse
