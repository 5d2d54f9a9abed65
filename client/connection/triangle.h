#pragma once

#include "client/formats/matrix.h"

namespace plmr::client {

// Drops one triangle of a matrix that is Hermitian to the last bit, which halves the work of
// uploading and assembling it. Only entries sorted by row or by column are tried, as those of
// SciPy, MATLAB and PETSc are; any other matrix is left as it is.
void keep_one_triangle(formats::Matrix& matrix);

}  // namespace plmr::client
