#include <algorithm>
#include <utility>

#include "core/sparse/operators/loops.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

template <class Scalar>
class RowOperator final : public StoredOperator<Scalar> {
 public:
  explicit RowOperator(SharedMatrix<Scalar> matrix)
      : StoredOperator<Scalar>(*matrix),
        matrix_(std::move(matrix)),
        real_entries_(std::ranges::all_of(matrix_->values,
                                          [](Scalar value) { return std::imag(value) == 0; })) {}

 private:
  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    multiply_rows(*matrix_, real_entries_, block, factors, result);
  }

  SharedMatrix<Scalar> matrix_;
  bool real_entries_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> row_storage(SharedMatrix<Scalar> matrix) {
  return std::make_shared<RowOperator<Scalar>>(std::move(matrix));
}

template std::shared_ptr<const Operator<double>> row_storage(SharedMatrix<double>);
template std::shared_ptr<const Operator<Complex>> row_storage(SharedMatrix<Complex>);

}  // namespace plmr
