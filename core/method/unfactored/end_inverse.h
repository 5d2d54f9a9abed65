#pragma once

#include <memory>
#include <span>

#include "core/method/unfactored/goal.h"
#include "core/method/unfactored/spectrum_end.h"
#include "core/precondition/choice.h"

namespace plmr {

// What the entries say about an end before any iteration.
struct EndOutlook {
  double shift = 0;  // in mu, probably a little below the first eigenvalue
  double floor = 0;  // the eigenvalues are probably no lower than this
  double scale = 0;  // the size of a typical eigenvalue of the whole spectrum
  bool has_diagonal_mass = false;
  Conditioning conditioning = {};
  PreconditionerKind kind = PreconditionerKind::kNone;  // that suits it
};

// Takes a few passes over the entries, of which there need be none.
template <class Scalar>
EndOutlook outlook_of(const SpectrumEnd<Scalar>& end, Context& context);

// An approximate inverse of F(shift), for a shift that is kept a little below the first eigenvalue.
template <class Scalar>
class EndInverse {
 public:
  // With `given`, that is used throughout. The kind must not be kAuto.
  EndInverse(const SpectrumEnd<Scalar>& end, double shift, const PreconditionerOptions& options,
             std::shared_ptr<const Preconditioner<Scalar>> given, View<const Scalar> near_null,
             Allowance& allowance);

  double shift() const { return shift_; }
  bool is_identity() const { return !inverse_; }
  void apply_roughly(View<Scalar> block) const;

  // Builds anew if these Ritz values show that the shift is badly placed.
  void follow(std::span<const double> values);

  // One for the random test: this, or the diagonal if this is not known to be definite. May be
  // null.
  std::shared_ptr<const Preconditioner<Scalar>> definite() const;

 private:
  std::shared_ptr<const Preconditioner<Scalar>> build(const PreconditionerOptions& options) const;

  const SpectrumEnd<Scalar>& end_;
  double shift_;
  PreconditionerOptions options_;
  View<const Scalar> near_null_;
  Allowance& allowance_;
  std::shared_ptr<const Preconditioner<Scalar>> inverse_;
  int moves_left_;
  double last_first_value_ = kInfinity;
};

}  // namespace plmr
