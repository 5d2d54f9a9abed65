#pragma once

#include <vector>

#include "core/certify/random_test.h"
#include "core/method/unfactored/spectrum_end.h"

namespace plmr {

// A positive diagonal D with -F'(mu) >= D all over `range`, or an empty one if none is found. For a
// linear problem that shows the mass definite. The entries are tried first, and then the test.
template <class Scalar>
std::vector<double> least_descent(const SpectrumEnd<Scalar>& end, Interval range,
                                  RandomTest<Scalar>& test, Context& context,
                                  Statistics& statistics);

// F is quadratic, and its leading matrix is shown negative definite.
template <class Scalar>
bool is_concave(const SpectrumEnd<Scalar>& end, RandomTest<Scalar>& test, Context& context,
                Statistics& statistics);

}  // namespace plmr
