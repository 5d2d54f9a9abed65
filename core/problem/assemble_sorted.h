#pragma once

#include <optional>

#include "core/problem/assemble.h"

namespace plmr {

// The quick way to assemble, for the entries that most programs write: by rows or by columns,
// without duplicates, and with images that differ by at most `asymmetry` of their size. Gives the
// same bits as the general way. None for any other entries, faulty ones too. The arrays must have
// one length.
template <class Scalar>
std::optional<HermitianMatrix<Scalar>> assemble_sorted(const Triplets& triplets, double asymmetry);

}  // namespace plmr
