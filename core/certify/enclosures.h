#pragma once

#include <vector>

#include "core/certify/digits.h"
#include "core/certify/residuals.h"

namespace plmr {

// Pairs whose enclosures overlap, or nearly. If their vectors are independent, as many eigenvalues
// lie in `extent`.
struct Group {
  Index first = 0;  // among the ascending pairs
  Index end = 0;
  Interval extent;
  bool independent = true;
};

struct Enclosures {
  std::vector<Enclosed> pairs;  // ascending
  std::vector<Group> groups;    // likewise
};

// The errors are bounds if the groups are independent and apart, and if `room` holds no eigenvalue
// but theirs. Values are grouped further where that helps them to `relative_error`.
template <class Scalar>
Enclosures enclose_values(const Problem<Scalar>& problem, const Residuals<Scalar>& residuals,
                          Interval room, bool has_mass, double relative_error);

}  // namespace plmr
