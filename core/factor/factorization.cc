#include "core/factor/factorization.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "core/factor/plans.h"

namespace plmr {
namespace {

// Rounding errors are about epsilon times the growth, in a few entries of the scaled matrix.
constexpr double kGrowthWorthRetrying = 1e6;
constexpr double kLargestTrustedGrowth = 1e7;

// Whichever of the three methods suits the pattern and the shift.
template <class Scalar>
class LocalFactorization final : public Factorization<Scalar> {
 public:
  void factor(const std::shared_ptr<const Analysis<Scalar>>& analysis, const FactorRequest& request,
              Context& context) {
    if (analysis_ != analysis) analysis_ = analysis;
    precision_ = request.precision;
    can_solve_ = request.keep_factor;
    method_ = run_best_method(request, context);
    if (precision_ == Precision::kSingle) demote();
  }

  Inertia inertia() const override {
    switch (method_) {
      case Method::kDiagonal:
        return diagonal_.inertia();
      case Method::kBand:
        return band_.inertia();
      case Method::kMultifrontal:
        return general_.pivots.inertia;
      default:
        return {.zero = analysis_->data().matrices.front()->order};
    }
  }

  double growth() const override {
    switch (method_) {
      case Method::kDiagonal:
        return 1;
      case Method::kBand:
        return band_.growth();
      case Method::kMultifrontal:
        return general_.pivots.growth;
      default:
        return kInfinity;
    }
  }

  bool trustworthy() const override {
    return precision_ != Precision::kSingle && inertia().zero == 0 &&
           growth() <= kLargestTrustedGrowth;
  }

  Precision precision() const override { return precision_; }
  bool can_solve() const override { return can_solve_; }

  void solve(View<Scalar> block, Context&) const override { substitute(block, false); }
  void solve_absolute(View<Scalar> block, Context&) const override { substitute(block, true); }

  void demote() override {
    if (method_ == Method::kMultifrontal) general_.demote();
  }

  std::size_t bytes() const override {
    return diagonal_.bytes() + band_.bytes() + general_.bytes();
  }

 private:
  enum class Method { kNone, kDiagonal, kBand, kMultifrontal };

  Method run_best_method(const FactorRequest& request, Context& context) {
    const auto& plans = analysis_->data();
    const std::span<const double> coefficients = request.coefficients;
    if (plans.diagonal) {
      context.poll();
      return diagonal_.factor(*plans.diagonal, coefficients) ? Method::kDiagonal : Method::kNone;
    }
    if (plans.band && band_.factor(*plans.band, coefficients, context)) return Method::kBand;
    const auto& plan = plans.multifrontal(context);
    for (const double threshold : {sparse::kUsualThreshold, sparse::kCautiousThreshold}) {
      if (!factor_multifrontal(plan, coefficients, threshold, general_, context)) {
        return Method::kNone;
      }
      if (general_.pivots.growth <= kGrowthWorthRetrying) break;
    }
    return Method::kMultifrontal;
  }

  void substitute(View<Scalar> block, bool absolute) const {
    if (!can_solve_) throw std::logic_error("a count keeps no factor to solve with");
    switch (method_) {
      case Method::kDiagonal:
        return diagonal_.solve(block, absolute);
      case Method::kBand:
        if constexpr (!kIsComplex<Scalar>) band_.solve(block, absolute);
        return;
      case Method::kMultifrontal:
        return general_.solve(block, absolute);
      case Method::kNone:
        for (Index k = 0; k < block.cols; ++k) std::fill_n(block.column(k), block.rows, Scalar{0});
    }
  }

  std::shared_ptr<const Analysis<Scalar>> analysis_;
  Precision precision_ = Precision::kDouble;
  bool can_solve_ = false;
  Method method_ = Method::kNone;  // which of these holds the factorization
  sparse::DiagonalFactor diagonal_;
  sparse::BandFactor band_;
  sparse::TriangularFactor<Scalar> general_;
};

template <class Scalar>
class LocalFactorizer final : public Factorizer<Scalar> {
 public:
  explicit LocalFactorizer(std::shared_ptr<const Analysis<Scalar>> analysis)
      : analysis_(std::move(analysis)) {}

  FactorCost cost(const FactorRequest&) const override { return analysis_->cost(); }

  std::unique_ptr<Factorization<Scalar>> factor(
      const FactorRequest& request, Context& context,
      std::unique_ptr<Factorization<Scalar>> spare) const override {
    if (request.precision == Precision::kExtended) {
      throw InputError("this build cannot factor in extended precision");
    }
    if (request.most_bytes != 0 && cost(request).peak_bytes > request.most_bytes) {
      throw MemoryError("the factorization does not fit the memory allowed");
    }
    if (dynamic_cast<LocalFactorization<Scalar>*>(spare.get()) == nullptr) {
      spare = std::make_unique<LocalFactorization<Scalar>>();
    }
    static_cast<LocalFactorization<Scalar>&>(*spare).factor(analysis_, request, context);
    return spare;
  }

 private:
  std::shared_ptr<const Analysis<Scalar>> analysis_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Factorizer<Scalar>> make_factorizer(
    std::shared_ptr<const Analysis<Scalar>> analysis, FactorStorage storage) {
  if (storage == FactorStorage::kDisk) throw InputError("this build cannot keep a factor on disk");
  if (storage == FactorStorage::kMpi) {
    throw InputError("this build cannot share a factor among MPI ranks");
  }
  return std::make_shared<LocalFactorizer<Scalar>>(std::move(analysis));
}

template std::shared_ptr<const Factorizer<double>> make_factorizer(
    std::shared_ptr<const Analysis<double>>, FactorStorage);
template std::shared_ptr<const Factorizer<Complex>> make_factorizer(
    std::shared_ptr<const Analysis<Complex>>, FactorStorage);

}  // namespace plmr
