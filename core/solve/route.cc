#include "core/solve/route.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/scratch.h"
#include "core/messages.h"
#include "core/method/unfactored/davidson.h"
#include "core/method/unfactored/lanczos.h"
#include "core/method/unfactored/narrow_products.h"
#include "core/precondition/multigrid/grid.h"
#include "core/solve/route_sample.h"

namespace plmr {
namespace {

using enum PreconditionerKind;

// Counts are left only if they take longer than this, and than this many times the other route.
constexpr double kPatientSeconds = 2;
constexpr double kWorthwhileRatio = 3;

// What an interval is taken to hold until the search shows more.
constexpr Index kFirstGuessOfCount = 8;

// The nominal processor.
constexpr double kFactorFlopsPerSecond = 4e10;
constexpr double kSolveSecondsPerEntry = 3e-10;
constexpr double kOrderingSecondsPerRow = 5e-6;
constexpr double kProductSecondsPerEntry = 1e-9;
constexpr double kPassSecondsPerRow = 4e-10;

std::string duration_text(double seconds) {
  if (seconds < 100) return number_text(seconds, 2) + " s";
  if (seconds < 6000) return number_text(std::round(seconds / 60)) + " minutes";
  return seconds < 3e5 ? number_text(seconds / 3600, 2) + " hours" : "days";
}

template <class Scalar>
class RouteChooser {
 public:
  RouteChooser(const Problem<Scalar>& problem, const RouteQuestion& question, Context& context,
               Statistics& statistics)
      : problem_(problem),
        question_(question),
        options_(question.options),
        context_(context),
        statistics_(statistics),
        request_(EndRequest::of(question.selection, problem.domain())),
        wanted_(std::min(problem.order(), question.selection.count > 0 ? question.selection.count
                                                                       : kFirstGuessOfCount)) {
    if (request_ &&
        (question.test_declined || !SpectrumEnd<Scalar>::has_end(problem, request_->direction)))
      request_.reset();
    for (const Term<Scalar>& term : problem.terms()) {
      if (term.matrix) matrices_.push_back(term.matrix);
      entries_ += double(term.matrix ? std::ssize(term.matrix->rows) : problem.order());
    }
  }

  std::optional<UnfactoredRoute> choose() {
    const bool is_allowed = options_.evidence != EvidencePolicy::kCounts;
    const bool is_exact = options_.preconditioner.kind == kExact && !question_.own_preconditioner;
    if (!options_.certify && !is_exact) {
      const bool is_ours =
          options_.preconditioner.kind == kMultigrid || options_.preconditioner.kind == kAuto;
      return is_ours && is_default_method() && is_at_end() ? route() : std::nullopt;
    }
    if (!question_.test_declined && (options_.evidence == EvidencePolicy::kProbable ||
                                     (is_allowed && !problem_.has_matrices()))) {
      return demanded();
    }
    if (!problem_.has_matrices()) return std::nullopt;
    if (question_.counts_refused) {
      if (!is_allowed || !request_) return std::nullopt;
      return noted("inertia counts do not fit the memory allowed");
    }
    if (is_allowed && is_default_method() && request_) {
      if (auto quicker = if_quicker()) return quicker;
    }
    refuse_hopeless_counts();
    return std::nullopt;
  }

 private:
  bool is_default_method() const {
    return options_.method == Method::kAuto && options_.preset == Preset::kAuto;
  }

  // The selection begins no later than the spectrum seems to.
  bool is_at_end() {
    if (!request_) return false;
    const Selection::Kind kind = question_.selection.kind;
    const bool is_extreme = kind == Selection::Kind::kLowest || kind == Selection::Kind::kHighest;
    if (request_->window.low == -kInfinity || (is_extreme && !problem_.is_linear())) return true;
    return request_->window.low <= route()->outlook.floor;
  }

  UnfactoredRoute demanded() {
    if (!request_) {
      throw InputError(
          question_.selection.kind == Selection::Kind::kNear
              ? "the random test serves only the ends of the spectrum: the eigenvalues "
                "nearest a target need inertia counts"
              : "the random test needs an end of the spectrum, so a problem that is "
                "neither linear nor quadratic needs a finite domain");
    }
    return *route();
  }

  std::optional<UnfactoredRoute> noted(const std::string& reason) {
    route()->note = reason + ", so the job does without factorizations";
    return route();
  }

  double counts_seconds(FactorSize size) const {
    constexpr double kFactorizations = 2.5;
    const double solves = 3.5 * double(wanted_) + 40;
    return kParts<Scalar> * kParts<Scalar> * kFactorizations * size.flops / kFactorFlopsPerSecond +
           kParts<Scalar> * solves * size.entries * kSolveSecondsPerEntry +
           (is_ordered_ ? 0
                        : std::min(double(problem_.order()) * kOrderingSecondsPerRow,
                                   4 * size.flops / kFactorFlopsPerSecond));
  }

  // The constants are fitted to spin chains, networks, grids and solids.
  void forecast(UnfactoredRoute& route, bool by_lanczos) const {
    const Conditioning& conditioning = route.outlook.conditioning;
    const auto count = double(wanted_);
    const double product = kParts<Scalar> * entries_ * kProductSecondsPerEntry;
    const double pass = kParts<Scalar> * double(problem_.order()) * kPassSecondsPerRow;
    double step = 1.5 * product + (count + 35) * pass;
    if (route.kind == kMultigrid) {
      const bool lacks_rotations =
          !question_.has_near_null && multigrid::node_size_of(matrices_) > 1;
      route.products = (lacks_rotations ? 45 : 30) * (count + 2);
    } else if (route.kind == kIncomplete || route.kind == kExact) {
      route.products = 60 * (count + 2);
      step += 6 * product;
    } else {
      const double spread = route.kind == kNone ? conditioning.diagonal_spread : 1;
      route.products =
          (150 + 40 * count) * std::max(1.0, double(conditioning.depth) / 50) * std::sqrt(spread);
      if (by_lanczos) step = product + (count + 10) * pass;
    }
    route.seconds = route.products * step;
  }

  // Made on first use, since the outlook takes some passes over the entries.
  std::optional<UnfactoredRoute>& route() {
    if (route_) return route_;
    const Stopwatch stopwatch(statistics_.analysis_seconds);
    const SpectrumEnd<Scalar> end(problem_, request_->direction);
    UnfactoredRoute route{*request_, outlook_of(end, context_), options_.preconditioner.kind,
                          question_.own_preconditioner, wanted_};
    if (route.kind == kExact || route.kind == kAuto) {
      route.kind = problem_.has_matrices() ? route.outlook.kind : kNone;
    }
    if (route.own_preconditioner) route.kind = kNone;
    forecast(route, route.kind == kNone && route.outlook.has_diagonal_mass);
    const std::size_t least = unfactored_bytes(problem_, route, options_, wanted_, context_);
    route.bytes = unfactored_bytes(problem_, route, options_, wanted_ + kSparePairs, context_) +
                  (route.kind == kNone ? narrow_products_bytes(problem_) : 0);
    if (memory_limit() > 0) route.bytes = std::max(least, std::min(route.bytes, memory_limit()));
    return route_ = std::move(route);
  }

  // Reads no entry.
  bool may_be_too_slow(double seconds) const {
    UnfactoredRoute easiest{.request = {}, .outlook = {}};
    forecast(easiest, true);
    return seconds > std::max(kPatientSeconds, kWorthwhileRatio * easiest.seconds);
  }

  bool are_too_slow(double seconds) {
    if (!may_be_too_slow(seconds)) return false;
    const std::size_t limit = memory_limit();
    return is_at_end() && seconds > kWorthwhileRatio * route()->seconds &&
           (limit == 0 || route()->bytes <= limit);
  }

  std::size_t memory_limit() const {
    return std::max(options_.memory_limit, options_.memory_budget);
  }

  // Grows the sample until `is_large` holds of even the least forecast, twice running or of a large
  // ball, and returns that. Returns none once it does not hold of the likely one, or when the
  // sample cannot tell.
  // When its second argument is true, `is_large` may err toward yes, to be quick.
  template <class IsLarge>
  std::optional<FactorSize> sample_until(double least_share, IsLarge is_large) {
    const auto order = double(problem_.order());
    if (!is_large(FactorSize{order * order * order / 3, order * order / 2}, true))
      return std::nullopt;
    const auto grow = [&] {
      const Stopwatch stopwatch(statistics_.analysis_seconds);
      if (!sample_) sample_.emplace(matrices_, context_);
      return sample_->grow();
    };
    if (!has_grown_ && !(has_grown_ = grow())) return std::nullopt;
    bool was_large = false;
    do {
      if (sample_->is_typical() && !is_large(sample_->likely(), true)) return std::nullopt;
      const bool is_sure = std::exchange(was_large, is_large(sample_->least(), false)) ||
                           sample_->share() >= 8 * least_share;
      if (was_large && is_sure && sample_->share() >= least_share) return sample_->least();
    } while (grow());
    return std::nullopt;
  }

  // A small ball does not see that a mesh is long and thin. Eliminating it level by level would.
  FactorSize within_levels(FactorSize size) {
    const auto order = double(problem_.order());
    const double width = 2 * order / double(route()->outlook.conditioning.depth + 1);
    return {std::min(size.flops, order * width * width), std::min(size.entries, order * width)};
  }

  std::optional<UnfactoredRoute> if_quicker() {
    constexpr double kLeastShare = 1.0 / 256;
    std::optional<FactorSize> size =
        sample_until(kLeastShare, [&](FactorSize size, bool is_screening) {
          return may_be_too_slow(counts_seconds(size)) &&
                 (is_screening || are_too_slow(counts_seconds(within_levels(size))));
        });
    if (size) {
      size = within_levels(*size);
    } else {
      refuse_hopeless_counts();
      const FactorCost cost = problem_.analysis(context_, statistics_)->cost();
      is_ordered_ = true;
      size = {cost.flops / (kParts<Scalar> * kParts<Scalar>), double(cost.entries)};
      if (!are_too_slow(counts_seconds(*size))) return std::nullopt;
    }
    if (!is_hopeless(*size)) route()->counts_seconds = counts_seconds(*size);
    return noted("inertia counts are forecast to take " + duration_text(counts_seconds(*size)) +
                 " or more, and the other route " + duration_text(route()->seconds));
  }

  // A factor on disk still has its largest front in memory, which takes a good part of the flops.
  bool is_hopeless(FactorSize size) const {
    constexpr double kFarBeyond = 4;
    if (memory_limit() == 0 || options_.factor == FactorStorage::kMpi) return false;
    const double front = std::pow(size.flops, 2.0 / 3) / 8;
    const double entries = options_.factor == FactorStorage::kMemory ? size.entries : front;
    return entries * sizeof(Scalar) > kFarBeyond * double(memory_limit());
  }

  // Spares the user a long ordering that can only end in a refusal.
  void refuse_hopeless_counts() {
    constexpr double kLeastShare = 1.0 / 64;
    const auto size =
        sample_until(kLeastShare, [&](FactorSize size, bool) { return is_hopeless(size); });
    if (!size) return;
    const bool test_serves = is_at_end() && route()->bytes <= memory_limit();
    const auto bytes = std::size_t(std::min(size->entries * sizeof(Scalar), 1e18));
    throw MemoryError("inertia counts need a factor of " + bytes_text(bytes) + " or more, and " +
                          bytes_text(memory_limit()) + " of memory is allowed",
                      test_serves ? Remedy::kProbableEvidence : Remedy::kSkipCounts, bytes);
  }

  const Problem<Scalar>& problem_;
  const RouteQuestion& question_;
  const Options& options_;
  Context& context_;
  Statistics& statistics_;
  std::optional<EndRequest> request_;
  Index wanted_;
  sparse::Matrices<Scalar> matrices_;
  double entries_ = 0;
  std::optional<FactorSample<Scalar>> sample_;
  bool has_grown_ = false;
  bool is_ordered_ = false;
  std::optional<UnfactoredRoute> route_;
};

}  // namespace

template <class Scalar>
std::optional<UnfactoredRoute> choose_route(const Problem<Scalar>& problem,
                                            const RouteQuestion& question, Context& context,
                                            Statistics& statistics) {
  return RouteChooser<Scalar>(problem, question, context, statistics).choose();
}

template <class Scalar>
std::size_t unfactored_bytes(const Problem<Scalar>& problem, const UnfactoredRoute& route,
                             const Options& options, Index pairs, Context& context) {
  constexpr Index kProductColumns = 8;  // a product's copy of its block
  const std::size_t column = problem.order() * sizeof(Scalar);
  const Index search =
      std::max(davidson_columns(pairs), route.kind == kNone ? lanczos_columns(pairs, column) : 0);
  const Index diagonals = 3 + std::ssize(problem.terms());
  const std::size_t vectors = (search + pairs + kProductColumns + diagonals) * column;
  PreconditionerOptions preconditioner = options.preconditioner;
  preconditioner.kind = route.kind;
  return vectors + preconditioner_bytes(problem, preconditioner, context);
}

#define PLMR_INSTANTIATE(Scalar)                                                        \
  template std::optional<UnfactoredRoute> choose_route(                                 \
      const Problem<Scalar>&, const RouteQuestion&, Context&, Statistics&);             \
  template std::size_t unfactored_bytes(const Problem<Scalar>&, const UnfactoredRoute&, \
                                        const Options&, Index, Context&);
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
