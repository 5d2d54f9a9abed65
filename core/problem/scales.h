#pragma once

#include <span>
#include <vector>

#include "core/sparse/hermitian_matrix.h"

// Sizes of combinations of matrices, found without forming them.
namespace plmr {

// Weights w that equilibrate the sum of sizes[j] |A_j|: see Problem::row_weights().
template <class Scalar>
std::vector<double> equilibrate(std::span<const HermitianMatrix<Scalar>* const> matrices,
                                std::span<const double> sizes);

// The Frobenius inner product of left / left_norm and right / right_norm.
template <class Scalar>
double scaled_inner_product(const HermitianMatrix<Scalar>& left, double left_norm,
                            const HermitianMatrix<Scalar>& right, double right_norm);

}  // namespace plmr
