#include "server/engine/caller_operators.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/messages.h"
#include "server/engine/caller.h"

namespace plmr::server {
namespace {

// Bounds the copies on both sides of the stream, unless one vector is longer.
constexpr Index kMostBlockBytes = 16 << 20;

constexpr Index kProbeColumns = 4;
constexpr std::uint64_t kProbeSeed = 0x4865726D;

// Relative to the operator's Frobenius norm.
constexpr double kRoundingAsymmetry = 1e-10;
constexpr double kSinglePrecisionAsymmetry = 1e-5;
constexpr double kMostAsymmetry = 1e-3;

constexpr int kMostNormSteps = 2;

template <class Scalar, class Test>
bool all_parts(View<const Scalar> block, const Test& test) {
  for (Index k = 0; k < block.cols; ++k) {
    const auto* parts = reinterpret_cast<const double*>(block.column(k));
    if (!std::all_of(parts, parts + block.rows * (kIsComplex<Scalar> ? 2 : 1), test)) return false;
  }
  return true;
}

// The two views may be the same.
template <class Scalar>
void multiply_in_caller(Caller& caller, int term, const std::string& label, ConstView<Scalar> block,
                        View<Scalar> product, Context& context) {
  const auto is_finite = [](double part) { return std::isfinite(part); };
  const bool finite_block = all_parts<Scalar>(block, is_finite);
  const Index column_bytes = block.rows * Index{sizeof(Scalar)};
  const Index width = std::max<Index>(1, kMostBlockBytes / column_bytes);
  for (Index first = 0; first < block.cols; first += width) {
    const Index columns = std::min(width, block.cols - first);
    std::string data;
    data.reserve(columns * column_bytes);
    for (Index k = 0; k < columns; ++k) {
      data.append(reinterpret_cast<const char*>(block.column(first + k)), column_bytes);
    }
    data = caller.multiply(term, label, columns, std::move(data), context);
    for (Index k = 0; k < columns; ++k) {
      std::memcpy(static_cast<void*>(product.column(first + k)), data.data() + k * column_bytes,
                  column_bytes);
    }
  }
  if (finite_block && !all_parts<Scalar>(product, is_finite)) {
    throw CallerError(label + " gave a product that is not finite", false);
  }
}

template <class Scalar>
class CallerOperator final : public Operator<Scalar> {
 public:
  CallerOperator(Caller& caller, Context& context, int term, Index order, std::string label,
                 double norm)
      : caller_(caller),
        context_(context),
        term_(term),
        order_(order),
        label_(std::move(label)),
        norm_(norm) {}

  Index order() const override { return order_; }
  double norm() const override { return norm_; }
  void apply(ConstView<Scalar> block, View<Scalar> product) const override {
    multiply_in_caller<Scalar>(caller_, term_, label_, block, product, context_);
  }

 private:
  Caller& caller_;
  Context& context_;
  int term_;
  Index order_;
  std::string label_;
  double norm_;
};

template <class Scalar>
class CallerPreconditioner final : public Preconditioner<Scalar> {
 public:
  explicit CallerPreconditioner(Caller& caller) : caller_(caller) {}

  void apply(View<Scalar> block, Context& context) const override {
    multiply_in_caller<Scalar>(caller_, Caller::kPreconditioner, "the preconditioner", block, block,
                               context);
  }

 private:
  Caller& caller_;
};

template <class Scalar>
class AbsentOperator final : public Operator<Scalar> {
 public:
  AbsentOperator(Index order, std::string label) : order_(order), label_(std::move(label)) {}

  Index order() const override { return order_; }
  double norm() const override { return 1; }
  void apply(ConstView<Scalar> /*block*/, View<Scalar> /*product*/) const override {
    throw InputError(label_ + " is an operator, which only a job with its caller can apply");
  }

 private:
  Index order_;
  std::string label_;
};

template <class Scalar>
double sum_of_sizes(View<const Scalar> block, Index k) {
  double sum = 0;
  for (Index row = 0; row < block.rows; ++row) sum += std::abs(block(row, k));
  return sum;
}

// For random x and y, x* (A - A*) y and |A y| are about the Frobenius norms of A - A* and of A.
// Scales the images.
template <class Scalar>
double relative_asymmetry(View<const Scalar> probes, View<Scalar> images, double norm) {
  for (Index k = 0; k < images.cols; ++k) {
    for (Index row = 0; row < images.rows; ++row) images(row, k) /= norm;
  }
  Block<Scalar> forms(probes.cols, probes.cols);
  adjoint_multiply<Scalar>(probes, images, forms.view());
  std::vector<double> squares(images.cols);
  squared_norms<Scalar>(images, {}, squares);
  double difference = 0;
  for (Index i = 0; i < probes.cols; ++i) {
    for (Index j = 0; j <= i; ++j) {
      difference =
          std::max(difference, std::abs(forms.view()(i, j) - conjugate(forms.view()(j, i))));
    }
  }
  return difference / std::sqrt(std::ranges::max(squares));
}

// Hager's ascent: A sign(A x) is the gradient of |A x|_1, and its largest entry names the column of
// A to try next. `images` holds products with any vectors.
template <class Scalar>
double largest_column_found(const Operator<Scalar>& action, View<Scalar> vectors,
                            View<Scalar> images) {
  double norm = 0;
  for (int step = 0; step < kMostNormSteps; ++step) {
    for (Index k = 0; k < images.cols; ++k) {
      std::transform(images.column(k), images.column(k) + images.rows, vectors.column(k),
                     [](Scalar entry) { return entry == 0.0 ? 1 : entry / std::abs(entry); });
    }
    action.apply(vectors, images);
    for (Index k = 0; k < images.cols; ++k) {
      const Scalar* largest =
          std::max_element(images.column(k), images.column(k) + images.rows,
                           [](Scalar a, Scalar b) { return std::abs(a) < std::abs(b); });
      std::fill_n(vectors.column(k), vectors.rows, Scalar(0));
      vectors(largest - images.column(k), k) = 1;
    }
    action.apply(vectors, images);
    for (Index k = 0; k < images.cols; ++k) norm = std::max(norm, sum_of_sizes<Scalar>(images, k));
  }
  return norm;
}

template <class Scalar>
double checked_norm(const Operator<Scalar>& action, const std::string& label, double tolerance) {
  Block<Scalar> probes(action.order(), kProbeColumns);
  Block<Scalar> images(action.order(), kProbeColumns);
  fill_random(kProbeSeed, probes.view());
  action.apply(probes.view(), images.view());
  const double norm =
      sum_of_sizes<Scalar>(images.view(), 0) / sum_of_sizes<Scalar>(probes.view(), 0);
  if (norm == 0) return 0;
  const bool is_single = all_parts<Scalar>(
      images.view(), [](double part) { return static_cast<float>(part) == part; });
  const double allowed = std::clamp(
      tolerance, is_single ? kSinglePrecisionAsymmetry : kRoundingAsymmetry, kMostAsymmetry);
  const double asymmetry = relative_asymmetry<Scalar>(probes.view(), images.view(), norm);
  if (!(asymmetry <= allowed)) {
    throw InputError(label + ": the operator is not " +
                     (kIsComplex<Scalar> ? "Hermitian" : "symmetric (Hermitian)") +
                     ": it differs from its conjugate transpose by about " +
                     number_text(asymmetry, 2) + " of its size");
  }
  return std::max(norm, largest_column_found(action, probes.columns(0, 2), images.columns(0, 2)));
}

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> CallerOperators::action(int term, Index order,
                                                                const std::string& label) {
  if (!norms_.contains(term)) {
    const CallerOperator<Scalar> unmeasured(caller_, context_, term, order, label, 1);
    norms_.emplace(term, checked_norm(unmeasured, label, tolerance_));
  }
  return std::make_shared<CallerOperator<Scalar>>(caller_, context_, term, order, label,
                                                  norms_.at(term));
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> CallerOperators::preconditioner() const {
  return std::make_shared<CallerPreconditioner<Scalar>>(caller_);
}

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> absent_operator(Index order, const std::string& label) {
  return std::make_shared<AbsentOperator<Scalar>>(order, label);
}

template std::shared_ptr<const Operator<double>> CallerOperators::action(int, Index,
                                                                         const std::string&);
template std::shared_ptr<const Operator<Complex>> CallerOperators::action(int, Index,
                                                                          const std::string&);
template std::shared_ptr<const Preconditioner<double>> CallerOperators::preconditioner() const;
template std::shared_ptr<const Preconditioner<Complex>> CallerOperators::preconditioner() const;
template std::shared_ptr<const Operator<double>> absent_operator(Index, const std::string&);
template std::shared_ptr<const Operator<Complex>> absent_operator(Index, const std::string&);

}  // namespace plmr::server
