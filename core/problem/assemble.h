#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/problem/problem.h"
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

struct TermTriplets {
  Expression function;
  std::optional<Triplets> matrix = {};  // none for the identity
  std::string label = {};               // names the term in messages
  std::string matrix_label = {};        // and its matrix
};

template <class Scalar>
struct AssembledTerms {
  std::vector<Term<Scalar>> terms;
  std::vector<Index> fixed_rows;  // for the Problem's constructor
};

// Assembles all of a problem's matrices. Finite-element codes often fix an unknown by clearing its
// row in each and leave its column; such rows join `fixed_rows`, and their columns are dropped.
template <class Scalar>
AssembledTerms<Scalar> assemble_terms(std::vector<TermTriplets> inputs, Index order,
                                      std::vector<Index> fixed_rows = {});

}  // namespace plmr
