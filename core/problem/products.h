#pragma once

#include <span>

#include "core/problem/problem.h"

// Products of combinations of the terms with blocks of vectors.
namespace plmr {

// result = (sum of coefficients[j] A_j) block
template <class Scalar>
void apply_combination(const Problem<Scalar>& problem, std::span<const double> coefficients,
                       ConstView<Scalar> block, View<Scalar> result);

// Column k of the result is (sum of coefficients(j, k) A_j) block(:, k) - minus(:, k), rounded
// once, so that it is right however much cancels. One column of coefficients serves all, and
// `minus` may have none. If `forms` has columns, forms(j, k) becomes block(:, k)* A_j block(:, k).
// Terms without entries are only as right as their own products.
template <class Scalar>
void apply_compensated(const Problem<Scalar>& problem, View<const double> coefficients,
                       ConstView<Scalar> block, ConstView<Scalar> minus, View<Scalar> result,
                       View<double> forms = {});

}  // namespace plmr
