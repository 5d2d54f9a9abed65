// Highway includes this file once for each instruction set.
#include "core/dense/targets.h"
#include "core/factor/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/factor/front_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/factor/elimination-inl.h"
#include "core/factor/front_moves-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

template <class Value, class Word>
constexpr FrontKernels<Value, Word> kFrontKernels = {
    .clear = clear<Value, Word>,
    .extend_add = extend_add<Value, Word>,
    .eliminate = eliminate<Value, Word>,
    .save_complement = save_complement<Value, Word>,
    .save_panel = save_panel<Value, Word>,
};

template <class Kernels>
struct KernelTable;
template <class Value, class Word>
struct KernelTable<FrontKernels<Value, Word>> {
  static const FrontKernels<Value, Word>* get() { return &kFrontKernels<Value, Word>; }
};

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr::sparse {

template <class Value, class Word>
const FrontKernels<Value, Word>& front_kernels() {
  using Kernels = FrontKernels<Value, Word>;  // the macro takes no comma
  return *PLMR_DISPATCH(KernelTable<Kernels>::get)();
}

template const FrontKernels<double, float>& front_kernels();
template const FrontKernels<Complex, float>& front_kernels();
template const FrontKernels<double, double>& front_kernels();
template const FrontKernels<Complex, double>& front_kernels();
template const FrontKernels<DoubleDouble, double>& front_kernels();
template const FrontKernels<ComplexDoubleDouble, double>& front_kernels();

}  // namespace plmr::sparse
#endif
