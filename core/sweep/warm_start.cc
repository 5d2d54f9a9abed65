#include "core/sweep/warm_start.h"

#include <cmath>

#include "core/extract/extraction.h"
#include "core/problem/rayleigh.h"

namespace plmr {

template <class Scalar>
WarmStart<Scalar>::WarmStart(const OrientedProblem<Scalar>& problem, View<const Scalar> vectors,
                             Interval range, double guess)
    : vectors_(vectors), used_(vectors.cols, false) {
  for (const double value :
       rayleigh_functionals(problem.base(), vectors, problem.turn(range), problem.turn(guess))) {
    values_.push_back(std::isfinite(value) ? problem.turn(value) : kInfinity);
  }
}

template <class Scalar>
Index WarmStart<Scalar>::hand_over(Bplmr<Scalar>& engine, double point, Index most) {
  Index count = 0;
  for (const Index k : nearest_values(values_, point, -kInfinity, most)) {
    if (used_[k]) continue;
    engine.add_vectors(vectors_.columns(k, 1));
    used_[k] = true;
    ++count;
  }
  return count;
}

template class WarmStart<double>;
template class WarmStart<Complex>;

}  // namespace plmr
