#pragma once

#include <numbers>

#include "core/dense/kernels.h"
#include "core/solve/solver.h"
#include "tests/core/precondition/models.h"

namespace plmr::testing {

struct Mode {
  double value;
  std::array<int, 3> waves;
};

// Those of box(), ascending.
inline std::vector<Mode> box_modes(std::array<int, 3> points,
                                   std::array<double, 3> conductivity = {1, 1, 1}) {
  std::vector<Mode> modes;
  for (int i = 0; i < points[0] * points[1] * points[2]; ++i) {
    Mode mode{0, {i % points[0] + 1, i / points[0] % points[1] + 1, i / points[0] / points[1] + 1}};
    long double sum = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const long double sine =
          std::sin(std::numbers::pi_v<long double> * mode.waves[axis] / (2 * points[axis] + 2));
      sum += 4 * conductivity[axis] * sine * sine;
    }
    mode.value = static_cast<double>(sum);
    modes.push_back(mode);
  }
  std::ranges::sort(modes, {}, &Mode::value);
  return modes;
}

inline std::vector<double> box_values(std::array<int, 3> points, Index count) {
  std::vector<double> values;
  for (const Mode& mode : box_modes(points)) values.push_back(mode.value);
  values.resize(count);
  return values;
}

template <class Scalar>
MatrixPointer<Scalar> diagonal(const std::vector<double>& entries) {
  MatrixBuilder<Scalar> builder(int(entries.size()));
  for (int i = 0; i < std::ssize(entries); ++i) builder.add(i, i, entries[i]);
  return builder.build();
}

// The matrix `copies` times down the diagonal.
template <class Scalar>
MatrixPointer<Scalar> repeated(const MatrixPointer<Scalar>& matrix, int copies) {
  auto result = std::make_shared<HermitianMatrix<Scalar>>();
  result->order = copies * matrix->order;
  result->column_starts = {0};
  for (Index column = 0; column < result->order; ++column) {
    const Index own = column % matrix->order;
    for (Index at = matrix->column_starts[own]; at < matrix->column_starts[own + 1]; ++at) {
      result->rows.push_back(int(matrix->rows[at] + column - own));
      result->values.push_back(matrix->values[at]);
    }
    result->column_starts.push_back(std::ssize(result->rows));
  }
  return result;
}

struct Answer : Observer {
  void on_eigenpair(const Eigenpair& pair) override {
    pairs.push_back(pair);
    vectors.insert(vectors.end(), pair.vector.begin(), pair.vector.end());
  }

  std::vector<Eigenpair> pairs;
  std::vector<double> vectors;
  Summary summary;
};

inline Selection lowest(Index count) { return {.kind = Selection::Kind::kLowest, .count = count}; }
inline Selection highest(Index count) {
  return {.kind = Selection::Kind::kHighest, .count = count};
}

inline Options with(EvidencePolicy evidence, PreconditionerKind kind = PreconditionerKind::kAuto) {
  Options options;
  options.evidence = evidence;
  options.preconditioner.kind = kind;
  return options;
}

template <class Scalar>
Answer answer(const Problem<Scalar>& problem, const Selection& selection,
              const Options& options = with(EvidencePolicy::kProbable),
              const Aids<Scalar>& aids = {}) {
  Answer result;
  result.summary = solve(problem, selection, options, result, aids);
  return result;
}

}  // namespace plmr::testing
