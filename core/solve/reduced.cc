#include "core/solve/reduced.h"

#include <algorithm>

#include "core/count/redundancy.h"

namespace plmr {
namespace {

template <class Scalar>
class ShortenedPreconditioner final : public Preconditioner<Scalar> {
 public:
  ShortenedPreconditioner(std::shared_ptr<const Preconditioner<Scalar>> full, Index order,
                          const Reduction<Scalar>& reduction)
      : full_(std::move(full)), order_(order), reduction_(reduction) {}

  void apply(View<Scalar> block, Context& context) const override {
    Block<Scalar> lengthened(order_, block.cols);
    reduction_.lengthen(block, lengthened.view());
    full_->apply(lengthened.view(), context);
    reduction_.shorten(lengthened.view(), block);
  }

  bool is_positive_definite() const override { return full_->is_positive_definite(); }

 private:
  std::shared_ptr<const Preconditioner<Scalar>> full_;
  Index order_;
  const Reduction<Scalar>& reduction_;
};

}  // namespace

template <class Scalar>
Aids<Scalar> Reduced<Scalar>::shortened(const Aids<Scalar>& aids) {
  if (!reduction_) return aids;
  const auto shorten = [&](View<const Scalar> vectors) -> View<const Scalar> {
    if (vectors.cols == 0) return {};
    Block<Scalar>& block = blocks_.emplace_back(problem().order(), vectors.cols);
    reduction_->shorten(vectors, block.view());
    return block.view();
  };
  Aids<Scalar> result = {.start = shorten(aids.start), .near_null = shorten(aids.near_null)};
  if (aids.preconditioner) {
    result.preconditioner = std::make_shared<ShortenedPreconditioner<Scalar>>(
        aids.preconditioner, full_.order(), *reduction_);
  }
  return result;
}

template <class Scalar>
VectorSource<Scalar> Reduced<Scalar>::shortened(const VectorSource<Scalar>& source) const {
  if (!reduction_) return source;
  return {source.count, [this, &source](Index column, View<Scalar> vector) {
            Block<Scalar> whole(full_.order(), 1);
            source.read(column, whole.view());
            reduction_->shorten(whole.view(), vector);
          }};
}

template <class Scalar>
Plan Reduced<Scalar>::tied_to_problem(Plan plan) const {
  plan.fingerprint = full_.fingerprint();
  const std::vector<std::string> removed = notes();
  plan.notes.insert(plan.notes.begin(), removed.begin(), removed.end());
  return plan;
}

template <class Scalar>
bool Reduced<Scalar>::remove_redundant_rows(const FactorLimits& limits, Statistics& statistics) {
  Census<Scalar> census(problem(), limits, *this, statistics);
  const std::vector<Index> rows = redundant_rows(census);
  if (rows.empty()) return false;
  full_.remove_rows(reduction_.get(), rows, "as all the matrices share a null vector");
  return true;
}

template <class Scalar>
void Reduced<Scalar>::on_eigenpair(const Eigenpair& pair) {
  if (!reduction_ || pair.vector.empty()) return Relay::on_eigenpair(pair);
  const Index order = problem().order();
  std::vector<Scalar> whole(full_.order());
  reduction_->lengthen({reinterpret_cast<const Scalar*>(pair.vector.data()), order, 1, order},
                       {whole.data(), full_.order(), 1, full_.order()});
  Eigenpair lengthened = pair;
  lengthened.vector = {reinterpret_cast<const double*>(whole.data()),
                       whole.size() * (kIsComplex<Scalar> ? 2 : 1)};
  Relay::on_eigenpair(lengthened);
}

template class Reduced<double>;
template class Reduced<Complex>;

}  // namespace plmr
