#include "core/factor/analysis.h"

#include <utility>

#include "core/factor/plans.h"

namespace plmr {

template <class Scalar>
Analysis<Scalar>::Analysis(std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices,
                           Context& context)
    : data_(std::make_unique<Data>()) {
  Data& data = *data_;
  data.matrices = std::move(matrices);
  data.diagonal = sparse::DiagonalPlan::make(data.matrices);
  if constexpr (!kIsComplex<Scalar>) data.band = sparse::BandPlan::make(data.matrices);
  if (data.diagonal) {
    data.cost = data.diagonal->cost();
  } else if (data.band) {
    data.cost = data.band->cost();
  } else {
    const auto& plan = data.multifrontal(context);
    data.cost = sparse::multifrontal_cost<Scalar, double>(plan.tree, plan.serial, 1,
                                                          sparse::Keeping::kInMemory);
  }
}

template <class Scalar>
Analysis<Scalar>::~Analysis() = default;

template <class Scalar>
FactorCost Analysis<Scalar>::cost() const {
  return data_->cost;
}

template <class Scalar>
std::size_t Analysis<Scalar>::bytes() const {
  return (data_->diagonal ? data_->diagonal->bytes() : 0) +
         (data_->band ? data_->band->bytes() : 0) + data_->general_bytes;
}

template class Analysis<double>;
template class Analysis<Complex>;

}  // namespace plmr
