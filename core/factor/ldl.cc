#include "core/sparse/ldl.h"

#include <algorithm>
#include <utility>

#include "core/factor/factorization.h"
#include "core/factor/plans.h"

namespace plmr {

template <class Scalar>
struct Ldl<Scalar>::Data {
  void solve(View<Scalar> block, bool absolute) const {
    Context context;
    if (last) return absolute ? last->solve_absolute(block, context) : last->solve(block, context);
    for (Index k = 0; k < block.cols; ++k) std::fill_n(block.column(k), block.rows, Scalar{0});
  }

  Index order = 0;
  std::shared_ptr<const Factorizer<Scalar>> factorizer;
  std::unique_ptr<Factorization<Scalar>> last;  // none if that was cancelled
};

template <class Scalar>
Ldl<Scalar>::Ldl(std::shared_ptr<const Analysis<Scalar>> analysis)
    : data_(std::make_unique<Data>()) {
  data_->order = analysis->data().matrices.front()->order;
  data_->factorizer = make_factorizer(std::move(analysis));
}

template <class Scalar>
Ldl<Scalar>::~Ldl() = default;

template <class Scalar>
void Ldl<Scalar>::factor(std::span<const double> coefficients, Context& context) {
  data_->last =
      data_->factorizer->factor({.coefficients = coefficients}, context, std::move(data_->last));
}

template <class Scalar>
Inertia Ldl<Scalar>::inertia() const {
  return data_->last ? data_->last->inertia() : Inertia{.zero = data_->order};
}

template <class Scalar>
double Ldl<Scalar>::growth() const {
  return data_->last ? data_->last->growth() : kInfinity;
}

template <class Scalar>
bool Ldl<Scalar>::trustworthy() const {
  return data_->last && data_->last->trustworthy();
}

template <class Scalar>
void Ldl<Scalar>::demote() {
  if (data_->last) data_->last->demote();
}

template <class Scalar>
void Ldl<Scalar>::solve(View<Scalar> block) const {
  data_->solve(block, false);
}

template <class Scalar>
void Ldl<Scalar>::solve_absolute(View<Scalar> block) const {
  data_->solve(block, true);
}

template <class Scalar>
std::size_t Ldl<Scalar>::bytes() const {
  return data_->last ? data_->last->bytes() : 0;
}

template class Ldl<double>;
template class Ldl<Complex>;

}  // namespace plmr
