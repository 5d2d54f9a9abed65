#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/function/formula.h"
#include "plmr/v1/problem.pb.h"

namespace plmr::server {

// A value for each of a problem's parameters.
using Parameters = std::map<std::string, double>;

// The header's values, but for those given. Throws InputError.
Parameters parameters_of(const v1::ProblemHeader& header,
                         const google::protobuf::Map<std::string, double>& given = {});

// Throws InputError for a name that is not among them, and for a value that is not finite.
void set_parameter(Parameters& parameters, const std::string& name, double value);

// How messages name a term and its matrix.
std::string term_label(const v1::ProblemHeader& header, int place);
std::string matrix_label(const v1::ProblemHeader& header, int place);

// The functions of a problem's terms, with its parameters and tables.
class Functions {
 public:
  // Throws InputError, also for a function that no matrix could make a Hermitian term.
  explicit Functions(const v1::ProblemHeader& header);

  const Formula& of(int term) const { return formulas_.at(static_cast<std::size_t>(term)); }

  bool is_complex() const;

  // The highest, if all are polynomials in lambda.
  std::optional<int> degree() const;

  // For every certificate: which tables only stand for other functions.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  std::vector<Formula> formulas_;
  std::vector<std::string> notes_;
};

// Throws InputError for a term that is a complex function times a Hermitian matrix.
[[noreturn]] void refuse_damping(const v1::ProblemHeader& header, int place);

}  // namespace plmr::server
