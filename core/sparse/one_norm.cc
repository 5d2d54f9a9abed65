#include <algorithm>

#include "core/dense/modulus.h"
#include "core/sparse/operator.h"

namespace plmr {

template <class Scalar>
double one_norm(const HermitianMatrix<Scalar>& matrix) {
  double norm = 0;
  for (Index column = 0; column < matrix.order; ++column) {
    double sum = 0;
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      sum += modulus(matrix.values[at]);
    }
    norm = std::max(norm, sum);
  }
  return norm;
}

template double one_norm(const HermitianMatrix<double>&);
template double one_norm(const HermitianMatrix<Complex>&);

}  // namespace plmr
