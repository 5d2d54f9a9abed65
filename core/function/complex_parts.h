#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "core/function/program.h"
#include "core/scalar.h"

namespace plmr {

// A complex function as two real ones. A part that is zero by its form has no steps.
struct ComplexParts {
  std::vector<Step> real = {};
  std::vector<Step> imaginary = {};

  // Set if the function is, by its form, a real function times this number of modulus one.
  std::optional<Complex> phase = {};
};

// Rewrites steps that may use i. Throws InputError, quoting `text`.
ComplexParts split_complex(Steps steps, std::string_view text);

// The real function that `parts` is its phase times.
std::vector<Step> without_phase(const ComplexParts& parts, std::string_view text);

}  // namespace plmr
