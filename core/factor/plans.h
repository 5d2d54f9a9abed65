#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "core/factor/analysis.h"
#include "core/factor/band.h"
#include "core/factor/diagonal.h"
#include "core/factor/multifrontal.h"

namespace plmr {
namespace sparse {

// Rounding errors are about epsilon times the growth, in a few entries of the scaled matrix.
inline constexpr double kLargestTrustedGrowth = 1e7;

}  // namespace sparse

template <class Scalar>
struct Analysis<Scalar>::Data {
  // A band needs this only at the rare shift that its own method cannot take.
  const sparse::MultifrontalPlan<Scalar>& multifrontal(Context& context) const {
    const std::lock_guard lock(mutex);
    if (!general) general_bytes = general.emplace(matrices, context).bytes();
    return *general;
  }

  sparse::Matrices<Scalar> matrices;
  std::optional<sparse::DiagonalPlan> diagonal;
  std::optional<sparse::BandPlan> band;
  FactorCost cost;
  mutable std::mutex mutex;
  mutable std::optional<sparse::MultifrontalPlan<Scalar>> general;  // made under `mutex`
  mutable std::atomic<std::size_t> general_bytes = 0;
};

}  // namespace plmr
