#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/sparse/hermitian_matrix.h"

namespace plmr {

// A square matrix as it comes from outside: nothing about it is trusted. Duplicates add up.
struct Triplets {
  Index order = 0;
  std::vector<std::int32_t> rows;  // from zero
  std::vector<std::int32_t> columns;
  std::vector<double> real;
  std::vector<double> imaginary;  // empty for a real matrix
  bool mirrored = false;          // each off-diagonal entry stands for its conjugate image too
  int printed_digits = 0;         // significant digits in the source; zero for full precision
};

// Validates the entries and builds the matrix. Asymmetry at the level of rounding or of the printed
// digits is averaged away. Throws InputError naming `label` and the entry at fault.
template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> assemble(Triplets triplets,
                                                        const std::string& label);

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> identity_matrix(Index order);

}  // namespace plmr
