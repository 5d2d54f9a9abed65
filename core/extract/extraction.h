#pragma once

#include <utility>
#include <vector>

#include "core/extract/projected_problem.h"

// Choosing and improving approximate eigenpairs: sections 5.2 and 5.3 of the paper.
namespace plmr {

// The places of the `count` values nearest `focus`, nearest first, among those not below `least`.
std::vector<Index> nearest_values(const std::vector<double>& values, double focus, double least,
                                  Index count);

// The first run of at least `least_size` of the places whose values agree to rounding, if it starts
// within the first `within`. Returns its start and its end.
std::pair<Index, Index> first_cluster(const std::vector<double>& values,
                                      const std::vector<Index>& places, Index within,
                                      Index least_size, double rounding);

// Filters out spurious Ritz values. Of the pairs, which are in order of preference, takes the
// `promising` (s) with the smallest residuals, and returns the places of the first `count` of them.
template <class Scalar>
std::vector<Index> promising_pairs(const std::vector<RitzPair<Scalar>>& pairs, Index promising,
                                   Index count);

// Replaces each pair by the vector of the space with the least residual at its Ritz value. Values
// in one cluster share a singular value decomposition, and a vector is taken only if it makes an
// angle with those before it. `images` keep the norms of the terms' products with the basis.
//
// A neighbour that has converged further can have the least residual at a poor Ritz value, and then
// takes that pair's place in every iteration. `stay_near` keeps the Ritz vector in that case.
template <class Scalar>
void refine_pairs(const OrientedProblem<Scalar>& problem, const ProjectedProblem<Scalar>& projected,
                  const std::vector<Matrix<Scalar>>& images, const Matrix<Scalar>& locked,
                  std::vector<RitzPair<Scalar>>& pairs, bool stay_near);

// Refines the pairs of one cluster within their own span, best first. Rayleigh-Ritz mixes values
// that agree to rounding at random, so that the least converged would spoil all the others. The
// views are scratch, a column for each pair.
template <class Scalar>
void sort_out_cluster(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                      const ProjectedProblem<Scalar>& projected, std::span<RitzPair<Scalar>> pairs,
                      View<Scalar> vectors, View<Scalar> residuals);

}  // namespace plmr
