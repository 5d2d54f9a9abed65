#pragma once

#include <vector>

#include "core/count/counter.h"
#include "core/count/definiteness.h"

// The Krein index count, for K + lambda G - lambda^2 M with a definite M and an indefinite K, as
// of a rotor above a critical speed. Going out from zero on either side, the count of T rises at an
// eigenvalue of the usual type and falls at one of the other. Those of the other type, and the
// pairs that are not real, together number the negative eigenvalues of K. So counts that fall that
// often have found them all, and between any two of those counts there is only one type.
namespace plmr::counting {

struct KreinSearch {
  std::vector<Count> counts;  // ascending, with one at zero
  Index index = 0;            // the negative eigenvalues of K
  Index found = 0;            // real eigenvalues of the other type
  bool exhausted = false;     // the counts leave no room for more, so the rest are not real
};

// `sign` makes sign T as above. T(0) must be a trusted count. `scale` is a plausible size of
// lambda.
KreinSearch search_other_type(const Family& family, int sign, double scale, Counter& counter,
                              Definiteness& definiteness);

}  // namespace plmr::counting
