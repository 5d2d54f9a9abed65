#pragma once

#include <algorithm>

#include "core/dense/scratch.h"

namespace plmr {

// Rows in the longest vector of any instruction set.
inline constexpr Index kWidestVector = 8;

inline Index padded_length(Index count) {
  return (count + kWidestVector - 1) / kWidestVector * kWidestVector;
}

// A small matrix laid out for loops without masks or shuffles: each column holds its real parts and
// then any imaginary ones, both padded with zeros to whole vectors.
template <class Scalar>
struct Planes {
  Planes(Scratch& space, Index row_count, Index col_count)
      : rows(row_count), cols(col_count), plane(padded_length(row_count)) {
    const View<double> memory = space.matrix<double>(plane * kParts<Scalar>, cols);
    data = memory.data;
    stride = memory.stride;
    std::fill_n(data, stride * cols, 0.0);
  }

  double* column(Index col) const { return data + col * stride; }

  Scalar get(Index row, Index col) const {
    if constexpr (kIsComplex<Scalar>) {
      return {column(col)[row], column(col)[plane + row]};
    } else {
      return column(col)[row];
    }
  }

  void set(Index row, Index col, Scalar value) const {
    column(col)[row] = std::real(value);
    if constexpr (kIsComplex<Scalar>) column(col)[plane + row] = value.imag();
  }

  Index rows;
  Index cols;
  Index plane;  // from a real part to its imaginary one
  Index stride;
  double* data;
};

// Reflectors I - u u* with |u|^2 = 2, or u = 0. Column k is zero above row k + offset.
template <class Scalar>
struct Reflectors {
  Planes<Scalar> vectors;
  Index count;
  Index offset;
};

}  // namespace plmr
