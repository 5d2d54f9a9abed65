#pragma once

#include <span>

#include "core/context.h"
#include "core/factor/band.h"
#include "core/factor/buffer.h"
#include "core/factor/diagonal.h"
#include "core/factor/front.h"
#include "core/factor/pivots.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

// The factorization's inner loops, as compiled for one instruction set.
template <class Scalar>
struct Kernels {
  // Zeroes the entries and the magnitudes.
  void (*clear)(const Front<Scalar>& front);

  // Adds a Schur complement to the front's `rows`, which ascend.
  void (*extend_add)(const Front<Scalar>& front, const double* complement,
                     std::span<const int> rows, Buffer& work);

  // Eliminates the candidates that give no entry of L over 1 / threshold, moves them to the
  // leading columns, and returns their number.
  int (*eliminate)(const Front<Scalar>& front, double threshold, Pivots<Scalar>& pivots,
                   Context& context);

  // Packs what is left by columns: all real parts, then all imaginary parts. This and extend_add()
  // touch up to a vector past the packed array's end.
  void (*save_complement)(const Front<Scalar>& front, int eliminated, double* complement);

  // Copies `width` columns of L from `first` on into a panel's layout.
  void (*save_panel)(const Front<Scalar>& front, int first, int width, Scalar* panel);

  // Leaves the values as floats in the first half of their memory.
  void (*round_in_place)(double* values, Index count);

  void (*solve)(const TriangularFactor<Scalar>& factor, View<Scalar> block, bool absolute,
                Buffer& work);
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
template <class Scalar>
const Kernels<Scalar>& kernels();
template <>
const Kernels<double>& kernels();
template <>
const Kernels<Complex>& kernels();
const BandKernels& band_kernels();

}  // namespace plmr::sparse
