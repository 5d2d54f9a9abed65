#pragma once

#include <cstdint>
#include <span>

#include "core/dense/block.h"

// Dense kernels, with the vector instructions chosen at run time. They take any shape, empty ones
// too, and any alignment. They are tuned for long columns (thousands to millions of rows, 1 to 300
// columns), and have little overhead on the small square matrices of a projected problem.
namespace plmr {

// result = left* right
template <class Scalar>
void adjoint_multiply(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result);

// result = left right
template <class Scalar>
void multiply(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result);

// result -= left right
template <class Scalar>
void multiply_subtract(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result);

// Overwrites columns first .. first + right.cols - 1 of `block` with its leading right.rows
// columns times `right`, in one pass. The columns read and written may overlap.
template <class Scalar>
void multiply_in_place(View<Scalar> block, ConstView<Scalar> right, Index first);

template <class Scalar>
void copy(ConstView<Scalar> from, View<Scalar> to);

// to(:, k) = factors[k] from(:, k). The views may be the same.
template <class Scalar>
void scale_columns(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to);

// to(:, k) += factors[k] from(:, k)
template <class Scalar>
void add_scaled_columns(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to);

// to(i, :) = factors[i] from(i, :). The views may be the same.
template <class Scalar>
void scale_rows(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to);

// result[k] = Re left(:, k)* right(:, k)
template <class Scalar>
void column_dots(View<const Scalar> left, ConstView<Scalar> right, std::span<double> result);

// result[k] = sum over i of weights[i] |block(i, k)|^2; no weights means all ones.
template <class Scalar>
void squared_norms(View<const Scalar> block, std::span<const double> weights,
                   std::span<double> result);

// result(i mod result.rows, k) = sum of weights[i] block(i, k). With random signs for weights this
// is a sketch that roughly keeps norms. result.rows is a multiple of 32.
template <class Scalar>
void fold_rows(ConstView<Scalar> block, std::span<const double> weights, View<Scalar> result);

// Entries uniform in (-1, 1), the same for a seed on every instruction set.
template <class Scalar>
void fill_random(std::uint64_t seed, View<Scalar> block);

}  // namespace plmr
