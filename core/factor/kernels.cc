// Highway includes this file once for each instruction set.
#include "core/factor/kernels.h"

#include "core/dense/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/factor/kernels.cc"
#include <hwy/foreach_target.h>

#include "core/factor/band_elimination-inl.h"
#include "core/factor/band_sweeps-inl.h"
#include "core/factor/elimination-inl.h"
#include "core/factor/front_moves-inl.h"
#include "core/factor/sweeps-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

template <class Scalar>
constexpr Kernels<Scalar> kKernels = {
    .clear = clear<Scalar>,
    .extend_add = extend_add<Scalar>,
    .eliminate = eliminate<Scalar>,
    .save_complement = save_complement<Scalar>,
    .save_panel = save_panel<Scalar>,
    .round_in_place = round_in_place,
    .solve = solve<Scalar>,
};

constexpr BandKernels kBandKernels = {
    .lanes = kLanes,
    .invert_diagonal = invert_diagonal,
    .eliminate = eliminate_pieces<>,
    .forward = band_forward,
    .backward = band_backward,
};

const BandKernels* narrow_band_kernels() { return &kBandKernels; }
const Kernels<double>* real_kernels() { return &kKernels<double>; }
const Kernels<Complex>* complex_kernels() { return &kKernels<Complex>; }

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr::sparse {

const BandKernels& band_kernels() { return *PLMR_DISPATCH(narrow_band_kernels)(); }

template <>
const Kernels<double>& kernels() {
  return *PLMR_DISPATCH(real_kernels)();
}

template <>
const Kernels<Complex>& kernels() {
  return *PLMR_DISPATCH(complex_kernels)();
}

}  // namespace plmr::sparse
#endif
