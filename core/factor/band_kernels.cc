// Highway includes this file once for each instruction set.
#include "core/dense/targets.h"
#include "core/factor/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/factor/band_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/factor/band_elimination-inl.h"
#include "core/factor/band_sweeps-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

constexpr BandKernels kBandKernels = {
    .lanes = kLanes,
    .invert_diagonal = invert_diagonal,
    .eliminate = eliminate_pieces<>,
    .forward = band_forward,
    .backward = band_backward,
};

const BandKernels* narrow_band_kernels() { return &kBandKernels; }

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr::sparse {

const BandKernels& band_kernels() { return *PLMR_DISPATCH(narrow_band_kernels)(); }

}  // namespace plmr::sparse
#endif
