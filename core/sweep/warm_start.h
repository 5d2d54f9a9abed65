#pragma once

#include <utility>
#include <vector>

#include "core/method/bplmr.h"

namespace plmr {

// A caller's approximate eigenvectors, handed to a window as it comes near their values.
template <class Scalar>
class WarmStart {
 public:
  // Keeps the vectors whose Rayleigh functional lies in `range`.
  WarmStart(const OrientedProblem<Scalar>& problem, View<const Scalar> vectors, Interval range,
            double guess);

  // Adds the vectors not yet handed over whose values are nearest `point`, among the `most`
  // nearest of all. Returns how many.
  Index hand_over(Bplmr<Scalar>& engine, double point, Index most);

 private:
  View<const Scalar> vectors_;
  std::vector<double> values_;  // infinite where there is none
  std::vector<bool> used_;
};

}  // namespace plmr
