#pragma once

#include <algorithm>
#include <vector>

#include "core/dense/kernels.h"
#include "core/problem/problem.h"

namespace plmr {

// The Rayleigh functional of each vector, within the range and searched from the guess. Infinite
// where there is none.
template <class Scalar>
std::vector<double> rayleigh_functionals(const Problem<Scalar>& problem, ConstView<Scalar> vectors,
                                         Interval range, double guess) {
  const std::size_t terms = problem.terms().size();
  Block<Scalar> image(vectors.rows, vectors.cols > 0 ? 1 : 0);
  std::vector<double> forms(terms);
  std::vector<double> values;
  for (Index k = 0; k < vectors.cols; ++k) {
    for (std::size_t j = 0; j < terms; ++j) {
      problem.terms()[j].action->apply(vectors.columns(k, 1), image.view());
      column_dots<Scalar>(vectors.columns(k, 1), image.view(), {&forms[j], 1});
    }
    values.push_back(
        problem.rayleigh_functional(forms, std::clamp(guess, range.low, range.high), range)
            .value_or(kInfinity));
  }
  return values;
}

}  // namespace plmr
