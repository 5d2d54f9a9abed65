#pragma once

#include <span>

#include "core/dense/block.h"

// Decompositions of the small matrices of a projected problem (order 1 to about 1,000).
namespace plmr {

// Replaces a Hermitian matrix (both triangles given) by its orthonormal eigenvectors; the values
// ascend. False if an entry is not finite.
template <class Scalar>
bool hermitian_eigen(View<Scalar> matrix, std::span<double> values);

// Replaces any square matrix by its eigenvectors, in any order and scaling. A real matrix gets the
// real and imaginary parts in place of a conjugate pair. False if that fails.
template <class Scalar>
bool general_eigen(View<Scalar> matrix, std::span<Complex> values);

// Replaces a Hermitian matrix N by the upper triangular W, zero below, with W* N W = I. False if
// a pivot is at most `smallest_pivot` times its diagonal entry: N is then not safely definite.
template <class Scalar>
bool inverse_cholesky(View<Scalar> matrix, double smallest_pivot);

// Fills `q` (columns.rows by any number of columns up to that) with the leading columns of the
// unitary factor of a Householder QR of `columns`. Columns past columns.cols span the complement.
template <class Scalar>
void unitary_factor(ConstView<Scalar> columns, View<Scalar> q);

// Fills the square `r` with the triangular factor of a QR of `block`, which is destroyed. The block
// may be long; with fewer rows than columns, the last rows of `r` are zero.
template <class Scalar>
void triangular_factor(View<Scalar> block, View<Scalar> r);

// Right singular vectors of `matrix` (destroyed; rows >= cols), smallest singular value first.
template <class Scalar>
void right_singular_vectors(View<Scalar> matrix, View<Scalar> vectors, std::span<double> values);

// Solves matrix X = right_sides in place by pivoted LU, destroying `matrix`. False if singular.
template <class Scalar>
bool solve_linear(View<Scalar> matrix, View<Scalar> right_sides);

}  // namespace plmr
