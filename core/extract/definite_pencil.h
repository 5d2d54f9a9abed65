#pragma once

#include <optional>

#include "core/dense/small_matrix.h"

namespace plmr {

// Diagonalizes small Hermitian pencils K y = delta N y in which N may be singular or indefinite,
// through a positive definite N + c K. On an interval of definite type there always is one
// (Finsler's lemma). The c that served last is tried first. Constraints are the exception: there N
// is semidefinite and K indefinite on its null space, and a spectral transformation serves.
template <class Scalar>
class DefinitePencil {
 public:
  struct Eigenvectors {
    Matrix<Scalar> vectors;
    bool exact = true;  // false if there is no such c: they then diagonalize K alone
  };

  // None if an entry is not finite.
  std::optional<Eigenvectors> solve(const Matrix<Scalar>& stiffness, const Matrix<Scalar>& mass);

 private:
  double blend_ = 0;  // c
  bool constrained_ = false;
};

}  // namespace plmr
