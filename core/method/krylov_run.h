#pragma once

#include <span>
#include <vector>

#include "core/dense/block.h"

namespace plmr {

// An approximate eigenvalue from a recurrence on an operator S whose eigenvalues are multiples of
// 1 / (lambda - shift).
struct RitzValue {
  double value = 0;
  double radius = 0;  // an eigenvalue lies this near
  double angle = 0;   // that for S, over its eigenvalue
  Index place = 0;
};

// A block Krylov recurrence at one shift after another, without restarts.
template <class Scalar>
class KrylovRun {
 public:
  virtual ~KrylovRun() = default;

  // Forgets all, and starts from random vectors at the inverse's present shift, for the eigenvalues
  // within `reach`. False if it cannot serve so wide a stretch.
  virtual bool begin(Interval reach, Index block, Index most_columns) = 0;

  // Extends the basis to this many columns or more, and finds the Ritz values. False if it could
  // add none.
  virtual bool grow(Index columns) = 0;

  virtual const std::vector<RitzValue>& ritz_values() const = 0;

  // Each is the Ritz vector after one more product with S, which costs nothing and damps its stiff
  // components.
  virtual void form_vectors(std::span<const RitzValue> chosen, View<Scalar> vectors) = 0;
};

}  // namespace plmr
