#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/problem/assemble.h"
#include "server/engine/functions.h"

namespace plmr::server {

// What the core takes: a real function times a Hermitian matrix.
struct HermitianTerm {
  Expression function(const Parameters& parameters) const;

  Formula formula;
  Formula::Part part = Formula::Part::kReal;
  std::optional<Triplets> matrix = {};  // none for the identity and for an operator
  std::optional<int> action = {};       // the operator's place in the header
  std::string label = {};
  std::string matrix_label = {};
};

// Rewrites a user's terms, whose `matrices` are in the header's order. Throws InputError.
//
//   f = p g, with g real and p constant:   f A = g (p A)
//   with plus_adjoint:                     f A + (f A)* = Re f (A + A*) + Im f (i A + (i A)*)
std::vector<HermitianTerm> hermitian_terms(const v1::ProblemHeader& header,
                                           const Functions& functions,
                                           std::vector<std::optional<Triplets>> matrices,
                                           Index order);

}  // namespace plmr::server
