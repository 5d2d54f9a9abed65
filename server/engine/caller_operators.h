#pragma once

#include <map>
#include <memory>
#include <string>

#include "core/precondition/preconditioner.h"
#include "core/sparse/operator.h"

namespace plmr::server {

class Caller;

// A caller's operators, as one computation uses them. What it makes refers to the caller and to the
// context.
class CallerOperators {
 public:
  // Asymmetry that the job's `tolerance` could not notice is allowed.
  CallerOperators(Caller& caller, Context& context, double tolerance)
      : caller_(caller), context_(context), tolerance_(tolerance) {}

  // The first time, takes a few products to estimate its norm, and throws InputError if they show
  // that it is not Hermitian.
  template <class Scalar>
  std::shared_ptr<const Operator<Scalar>> action(int term, Index order, const std::string& label);

  template <class Scalar>
  std::shared_ptr<const Preconditioner<Scalar>> preconditioner() const;

 private:
  Caller& caller_;
  Context& context_;
  double tolerance_;
  std::map<int, double> norms_;
};

// Holds the place of an operator in a stored problem. Its products throw InputError.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> absent_operator(Index order, const std::string& label);

}  // namespace plmr::server
