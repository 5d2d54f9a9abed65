#include "core/factor/factorization.h"

#include <algorithm>
#include <cmath>
#include <exception>
#include <optional>
#include <stdexcept>
#include <utility>

#include "core/factor/memory_meter.h"
#include "core/factor/plans.h"
#include "core/factor/ranks/factorizer.h"

namespace plmr {
namespace {

using sparse::Keeping;

// Rounding errors follow what a pivot adds to other entries, and not its multipliers. A larger
// allowance for that delays fewer pivots, which only a large matrix needs.
double usual_allowance(Index order, bool single_precision) {
  return single_precision ? 50 : std::clamp(static_cast<double>(order) / 8, 50.0, 1e4);
}

double growth_worth_retrying(double allowance) { return std::max(1e6, 1e3 * allowance); }

// The multifrontal method's way to meet a request.
struct Way {
  Keeping keeping = Keeping::kInMemory;
  std::optional<sparse::Schedule> shared = {};  // none for one front at a time
  FactorCost cost = {};
};

// Whichever of the methods suits the pattern, the shift and the precision.
template <class Scalar>
class LocalFactorization final : public Factorization<Scalar> {
 public:
  // False if the pattern, or a band at this shift, needs the multifrontal method.
  bool factor_narrow(const std::shared_ptr<const Analysis<Scalar>>& analysis,
                     const FactorRequest& request, Context& context) {
    begin(analysis, request);
    const auto& plans = analysis_->data();
    if (plans.diagonal) {
      context.poll();
      if (diagonal_.factor(*plans.diagonal, request.coefficients)) {
        finish(Method::kDiagonal, diagonal_.inertia(), 1);
      }
      return true;
    }
    if (!band_.factor(*plans.band, request.coefficients, context)) return false;
    finish(Method::kBand, band_.inertia(), band_.growth());
    return true;
  }

  void factor_general(const std::shared_ptr<const Analysis<Scalar>>& analysis,
                      const FactorRequest& request, const Way& way, Context& context) {
    begin(analysis, request);
    const auto& plan = analysis_->data().multifrontal(context);
    sparse::MultifrontalTask task = {request.coefficients,
                                     request.corrections,
                                     request.diagonal,
                                     0,
                                     way.shared ? *way.shared : plan.serial,
                                     threads_,
                                     request.most_bytes,
                                     way.keeping};
    if (precision_ == Precision::kExtended) {
      general_ = {};
      return run<double>(plan, task, Method::kExtended, extended_, context);
    }
    extended_ = {};
    if (precision_ == Precision::kSingle) {
      run<float>(plan, task, Method::kMultifrontal, general_, context);
      // A pivot that cancels in single precision would hide its direction from every solve.
      if (inertia_.zero == 0 && std::isfinite(growth_) && general_.fits_single_precision()) return;
    }
    run<double>(plan, task, Method::kMultifrontal, general_, context);
    if (precision_ == Precision::kSingle) demote();
  }

  Inertia inertia() const override { return inertia_; }
  double growth() const override { return growth_; }

  bool trustworthy() const override {
    return precision_ != Precision::kSingle && inertia_.zero == 0 &&
           growth_ <= sparse::kLargestTrustedGrowth;
  }

  Precision precision() const override { return precision_; }
  bool can_solve() const override { return can_solve_; }

  void solve(View<Scalar> block, Context& context) const override {
    substitute(block, false, context);
  }
  void solve_absolute(View<Scalar> block, Context& context) const override {
    substitute(block, true, context);
  }

  void demote() override {
    if (method_ == Method::kMultifrontal) general_.demote();
  }

  std::size_t bytes() const override {
    return diagonal_.bytes() + band_.bytes() + general_.bytes() + extended_.bytes();
  }

 private:
  enum class Method { kNone, kDiagonal, kBand, kMultifrontal, kExtended };

  void begin(const std::shared_ptr<const Analysis<Scalar>>& analysis,
             const FactorRequest& request) {
    if (analysis_ != analysis) analysis_ = analysis;
    precision_ = request.precision;
    can_solve_ = request.keep_factor;
    threads_ = std::max(request.threads, 1);
    fail();
  }

  void finish(Method method, Inertia inertia, double growth) {
    method_ = method;
    inertia_ = inertia;
    growth_ = growth;
  }

  void fail() {
    finish(Method::kNone, {.zero = analysis_->data().matrices.front()->order}, kInfinity);
  }

  template <class Word, class Value>
  void run(const sparse::MultifrontalPlan<Scalar>& plan, sparse::MultifrontalTask& task,
           Method method, sparse::TriangularFactor<Value>& factor, Context& context) {
    const double usual =
        usual_allowance(std::ssize(plan.tree.variables), std::is_same_v<Word, float>);
    for (const double allowance : {usual, 0.0}) {
      task.allowance = allowance;
      if (!sparse::factor_multifrontal<Value, Word>(plan, task, factor, context)) return fail();
      if (factor.pivots.growth <= growth_worth_retrying(usual)) break;
    }
    finish(method, factor.pivots.inertia, factor.pivots.growth);
    if (!can_solve_) factor = {};
  }

  void substitute(View<Scalar> block, bool absolute, Context& context) const {
    if (!can_solve_) throw std::logic_error("a count keeps no factor to solve with");
    Team team(context, threads_);
    switch (method_) {
      case Method::kDiagonal:
        return diagonal_.solve(block, absolute);
      case Method::kBand:
        if constexpr (!kIsComplex<Scalar>) band_.solve(block, absolute);
        return;
      case Method::kMultifrontal:
        return general_.solve(block, absolute, team);
      case Method::kExtended:
        return extended_.solve(block, absolute, team);
      case Method::kNone:
        for (Index k = 0; k < block.cols; ++k) std::fill_n(block.column(k), block.rows, Scalar{0});
    }
  }

  std::shared_ptr<const Analysis<Scalar>> analysis_;
  Precision precision_ = Precision::kDouble;
  bool can_solve_ = false;
  int threads_ = 1;
  Inertia inertia_;
  double growth_ = kInfinity;
  Method method_ = Method::kNone;  // which of these holds the factorization
  sparse::DiagonalFactor diagonal_;
  sparse::BandFactor band_;
  sparse::TriangularFactor<Scalar> general_;
  sparse::TriangularFactor<sparse::Extended<Scalar>> extended_;
};

template <class Scalar>
class LocalFactorizer final : public Factorizer<Scalar> {
 public:
  LocalFactorizer(std::shared_ptr<const Analysis<Scalar>> analysis, FactorStorage storage)
      : analysis_(std::move(analysis)), storage_(storage) {}

  FactorCost cost(const FactorRequest& request) const override {
    if (is_narrow(request)) return analysis_->cost();
    Context context;
    const std::vector<Way> all = ways(request, context);
    const auto first =
        std::ranges::find_if(all, [&](const Way& way) { return fits(way.cost, request); });
    return first != all.end() ? first->cost : least(all);
  }

  std::unique_ptr<Factorization<Scalar>> factor(
      const FactorRequest& request, Context& context,
      std::unique_ptr<Factorization<Scalar>> spare) const override {
    if (dynamic_cast<LocalFactorization<Scalar>*>(spare.get()) == nullptr) {
      spare = std::make_unique<LocalFactorization<Scalar>>();
    }
    auto& result = static_cast<LocalFactorization<Scalar>&>(*spare);
    if (is_narrow(request)) {
      if (!fits(analysis_->cost(), request))
        sparse::refuse_memory(analysis_->cost().peak_bytes, request.most_bytes);
      if (result.factor_narrow(analysis_, request, context)) return spare;
    }
    const std::vector<Way> all = ways(request, context);
    std::exception_ptr overflow;
    for (const Way& way : all) {
      if (!fits(way.cost, request)) continue;
      try {
        result.factor_general(analysis_, request, way, context);
        return spare;
      } catch (const MemoryError&) {
        overflow = std::current_exception();  // the next way may have room for the delayed pivots
      }
    }
    if (overflow) std::rethrow_exception(overflow);
    sparse::refuse_memory(least(all).peak_bytes, request.most_bytes);
  }

 private:
  // Their factors are no larger than their matrices, so they never go to disk.
  bool is_narrow(const FactorRequest& request) const {
    const auto& plans = analysis_->data();
    return (plans.diagonal || plans.band) && request.precision != Precision::kExtended &&
           request.diagonal.empty();
  }

  static bool fits(const FactorCost& cost, const FactorRequest& request) {
    return request.most_bytes == 0 || cost.peak_bytes <= request.most_bytes;
  }

  static FactorCost least(const std::vector<Way>& all) {
    return std::ranges::min_element(all, {}, [](const Way& way) { return way.cost.peak_bytes; })
        ->cost;
  }

  // The quickest first. Threads that share each front need less memory than those with one each.
  std::vector<Way> ways(const FactorRequest& request, Context& context) const {
    const auto& plan = analysis_->data().multifrontal(context);
    const int threads = std::max(request.threads, 1);
    const auto cost_of = request.precision == Precision::kSingle
                             ? sparse::multifrontal_cost<Scalar, float>
                         : request.precision == Precision::kDouble
                             ? sparse::multifrontal_cost<Scalar, double>
                             : sparse::multifrontal_cost<sparse::Extended<Scalar>, double>;
    std::vector<Way> all;
    const auto add = [&](Keeping keeping) {
      if (threads > 1 && sparse::worth_sharing(plan.tree)) {
        Way& way = all.emplace_back(Way{keeping, sparse::make_schedule(plan.tree, threads)});
        way.cost = cost_of(plan.tree, *way.shared, threads, keeping);
      }
      all.push_back({keeping, std::nullopt, cost_of(plan.tree, plan.serial, 1, keeping)});
    };
    if (!request.keep_factor) {
      add(Keeping::kNothing);
      return all;
    }
    if (storage_ != FactorStorage::kDisk) add(Keeping::kInMemory);
    const bool may_spill = storage_ == FactorStorage::kAuto && request.most_bytes != 0;
    if (storage_ == FactorStorage::kDisk || may_spill) add(Keeping::kOnDisk);
    return all;
  }

  std::shared_ptr<const Analysis<Scalar>> analysis_;
  FactorStorage storage_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Factorizer<Scalar>> make_factorizer(
    std::shared_ptr<const Analysis<Scalar>> analysis, FactorStorage storage, int ranks) {
  if (storage == FactorStorage::kMpi) {
    return ranks::make_factorizer<Scalar>(analysis, ranks,
                                          make_factorizer(analysis, FactorStorage::kAuto));
  }
  return std::make_shared<LocalFactorizer<Scalar>>(std::move(analysis), storage);
}

template std::shared_ptr<const Factorizer<double>> make_factorizer(
    std::shared_ptr<const Analysis<double>>, FactorStorage, int);
template std::shared_ptr<const Factorizer<Complex>> make_factorizer(
    std::shared_ptr<const Analysis<Complex>>, FactorStorage, int);

}  // namespace plmr
