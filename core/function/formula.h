#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/function/expression.h"
#include "core/function/table.h"
#include "core/scalar.h"

namespace plmr {

// The names that a problem adds to those of every expression.
struct Symbols {
  std::vector<std::string> parameters = {};
  std::map<std::string, std::shared_ptr<const Table>> tables = {};
};

// Throws InputError for a name that is no word, is built in, or is given twice.
void validate(const Symbols& symbols);

// A function of lambda that may use parameters, tables and i. The solver takes its real parts, at
// values of the parameters. Immutable, cheap to copy, safe on many threads.
class Formula {
 public:
  enum class Part {
    kReal,
    kImaginary,
    kAmplitude,  // the formula over its phase(), which it must have
  };

  // Throws InputError, naming the offending word and its position.
  Formula(std::string_view text, std::shared_ptr<const Symbols> symbols);

  // The part is zero by its form, whatever lambda and the parameters.
  bool vanishes(Part part) const;

  // Set if the formula is, by its form, a real function times this number of modulus one.
  std::optional<Complex> phase() const;

  // It has exp, sin or cos of a parameter, as a Bloch phase has.
  bool has_angle() const;

  // Set if it is a polynomial in lambda, whatever the parameters: the highest degree that it has.
  std::optional<int> degree() const;

  // `values` has one for each of the symbols' parameters. Throws InputError if they leave the
  // function without a finite value.
  Expression bind(Part part, std::span<const double> values) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace plmr
