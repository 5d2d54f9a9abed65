#pragma once

#include <array>
#include <cmath>
#include <random>

#include "core/problem/problem.h"
#include "tests/core/factor/matrices.h"

// Matrices for the tests of multigrid and of the route without factorizations.
namespace plmr::testing {

template <class Scalar>
Problem<Scalar> pencil(MatrixPointer<Scalar> stiffness, MatrixPointer<Scalar> mass = nullptr) {
  std::vector<Term<Scalar>> terms;
  terms.push_back({Expression("1"), stiffness});
  terms.push_back({Expression("-lambda"), mass ? mass : identity<Scalar>(stiffness->order)});
  return Problem<Scalar>(std::move(terms));
}

// The Dirichlet stencil on a box, with a conductivity for each axis.
template <class Scalar>
MatrixPointer<Scalar> box(std::array<int, 3> points,
                          std::array<double, 3> conductivity = {1, 1, 1}) {
  const int order = points[0] * points[1] * points[2];
  MatrixBuilder<Scalar> builder(order);
  for (int i = 0; i < order; ++i) {
    for (int axis = 0, step = 1; axis < 3; step *= points[axis++]) {
      builder.add(i, i, 2 * conductivity[axis]);
      if (i / step % points[axis] + 1 < points[axis]) builder.add(i + step, i, -conductivity[axis]);
    }
  }
  return builder.build();
}

// D* A D for the diagonal D = factor(row).
template <class Scalar, class Factor>
MatrixPointer<Scalar> rescaled(const MatrixPointer<Scalar>& matrix, Factor factor) {
  auto result = std::make_shared<HermitianMatrix<Scalar>>(*matrix);
  for (Index column = 0; column < result->order; ++column) {
    for (Index at = result->column_starts[column]; at < result->column_starts[column + 1]; ++at) {
      result->values[at] *= conjugate<Scalar>(factor(result->rows[at])) * factor(column);
    }
  }
  return result;
}

// The Laplacian of a ring with random chords.
inline MatrixPointer<double> random_graph(int order, int chords) {
  std::mt19937 random(1);
  MatrixBuilder<double> builder(order);
  for (int edge = 0; edge < order + chords; ++edge) {
    const int from = edge % order;
    const int to = (from + 1 + (edge < order ? 0 : int(random() % (order - 1)))) % order;
    builder.add(from, from, 1);
    builder.add(to, to, 1);
    builder.add(from, to, -1);
  }
  return builder.build();
}

// A lattice of bars between each node and its 26 neighbours, which is a solid in the large.
struct Truss {
  MatrixPointer<double> stiffness;
  Block<double> rigid_motions;
};

inline Truss truss(std::array<int, 3> points, bool clamped) {
  const int nodes = points[0] * points[1] * points[2];
  MatrixBuilder<double> builder(3 * nodes);
  Block<double> motions(3 * nodes, 6);
  for (int node = 0; node < nodes; ++node) {
    const int at[] = {node % points[0], node / points[0] % points[1], node / points[0] / points[1]};
    for (int i = 0; i < 3; ++i) {
      if (clamped && at[0] == 0) builder.add(3 * node + i, 3 * node + i, 1);
      for (int axis = 0; axis < 3; ++axis) {
        motions.view()(3 * node + i, axis) = i == axis ? 1 : 0;
        motions.view()(3 * node + i, 3 + axis) =
            i == axis ? 0 : (i == (axis + 1) % 3 ? -1 : 1) * at[3 - i - axis];
      }
    }
    for (int direction = 14; direction < 27; ++direction) {
      const int bar[] = {direction % 3 - 1, direction / 3 % 3 - 1, direction / 9 - 1};
      const auto leaves = [&](int i) { return at[i] + bar[i] < 0 || at[i] + bar[i] >= points[i]; };
      if (leaves(0) || leaves(1) || leaves(2)) continue;
      const int other = node + bar[0] + points[0] * (bar[1] + points[1] * bar[2]);
      for (int i = 0; i < 3; ++i) {
        for (int j = 0; j < 3; ++j) {
          builder.add(3 * node + i, 3 * other + j, -bar[i] * bar[j]);
          if (j > i) continue;
          for (const int end : {node, other})
            builder.add(3 * end + i, 3 * end + j, bar[i] * bar[j]);
        }
      }
    }
  }
  return {builder.build(), std::move(motions)};
}

}  // namespace plmr::testing
