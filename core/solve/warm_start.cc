#include "core/solve/warm_start.h"

#include <cmath>

#include "core/solve/extraction.h"

namespace plmr {

template <class Scalar>
WarmStart<Scalar>::WarmStart(const OrientedProblem<Scalar>& problem, View<const Scalar> vectors,
                             Interval range, double guess)
    : vectors_(vectors), used_(vectors.cols, false) {
  if (vectors.cols == 0) return;
  Block<Scalar> image(problem.order(), 1);
  std::vector<double> forms(problem.term_count());
  for (Index k = 0; k < vectors.cols; ++k) {
    for (Index j = 0; j < problem.term_count(); ++j) {
      problem.base().terms()[j].action->apply(vectors.columns(k, 1), image.view());
      column_dots<Scalar>(vectors.columns(k, 1), image.view(), {&forms[j], 1});
    }
    values_.push_back(problem.rayleigh_functional(forms, guess, range).value_or(kInfinity));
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
