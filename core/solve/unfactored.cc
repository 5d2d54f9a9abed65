#include "core/solve/unfactored.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/certify/probable/end_checker.h"
#include "core/certify/verification.h"
#include "core/messages.h"
#include "core/method/settings.h"
#include "core/method/unfactored/davidson.h"
#include "core/method/unfactored/lanczos.h"
#include "core/method/unfactored/narrow_products.h"

namespace plmr {
namespace {

// Lanczos finds one copy of each eigenvalue in a run, so many copies are left to the block method.
constexpr int kMostLanczosRuns = 4;

constexpr int kMissesInACluster = 8;
constexpr int kMostTightenings = 3;
constexpr int kMostRounds = 200;

// The forecast was wrong once the work passes it by this much, and the job is lost after this many
// such spells, each twice as long as the last.
constexpr double kSpellPerForecast = 6;
constexpr int kMostSpells = 6;

// Beyond this many eigenvalues before the selection, or in an interval, it is no longer at an end.
constexpr Index kMostSkipped = 50;
constexpr Index kMostInInterval = 1000;

// Pairs past the selection that may be found to get through a cluster, besides as many as are
// wanted.
constexpr Index kMostCopies = 64;

void require_memory(std::size_t bytes, const Options& options) {
  if (options.memory_budget == 0 || bytes <= options.memory_budget) return;
  throw MemoryError("the job needs " + bytes_text(bytes) +
                        " of memory even without factorizations, and " +
                        bytes_text(options.memory_budget) + " is allowed",
                    Remedy::kMoreMemory, bytes);
}

// The search and the checker take turns. What the checker finds wrong is the next search's task.
template <class Scalar>
class UnfactoredJob {
  using Verdict = typename EndChecker<Scalar>::Verdict;
  using Finding = typename EndChecker<Scalar>::Finding;

 public:
  UnfactoredJob(const Problem<Scalar>& problem, const UnfactoredRoute& route,
                const Options& options, const Aids<Scalar>& aids, bool verifies,
                std::size_t set_aside, Observer& observer, Statistics& statistics)
      : route_(route),
        options_(options),
        aids_(aids),
        verifies_(verifies),
        set_aside_(set_aside),
        observer_(observer),
        demands_(demands_of(options)),
        end_(problem, route.request.direction),
        checker_(end_, route.request, demands_, options.certify, options.seed, observer,
                 statistics),
        allowance_{observer, statistics, options.seed},
        spell_(kSpellPerForecast * route.products),
        lanczos_runs_(aids.start.cols >= route.wanted ? kMostLanczosRuns : 0),
        start_(aids.start) {
    if (!options.history) return;
    allowance_.on_iteration = [this](double shift, auto values, auto errors) {
      tell_history(shift, values, errors);
    };
  }

  UnfactoredResult run() {
    if (route_.request.count > end_.order() && end_.is_linear()) {
      throw InputError(eigenvalues_text(route_.request.count) +
                       " were asked for, but the problem has only " + std::to_string(end_.order()));
    }
    const double share = checker_.mass_share();
    if (share == 0) {
      return decline(
          "the random test needs the matrix that lambda multiplies to be definite, and could not "
          "show that");
    }
    goal_ = {.tolerance = demands_.backward_error,
             .error_share = demands_.relative_error * share,
             .noise = 256 * kEpsilon * route_.outlook.scale};
    seek(route_.wanted);
    build_inverse();
    allowance_.products_left = spell_;
    for (int round = 0; round < kMostRounds; ++round) {
      if (!search()) {
        if (auto result = after_long_search()) return *result;
        continue;
      }
      ask_for_room_for_zeros();
      if (auto result = act_on(check())) return *result;
    }
    return fall_short("the search did not end");
  }

 private:
  std::size_t bytes_for(Index pairs) const {
    return set_aside_ + unfactored_bytes(end_.problem(), route_, options_, pairs, observer_);
  }

  bool fits(Index pairs) const {
    return options_.memory_budget == 0 || bytes_for(pairs) <= options_.memory_budget;
  }

  void seek(Index wanted) {
    wanted = std::min(wanted, end_.order());
    require_memory(bytes_for(wanted), options_);
    Index spare = wanted + kMostCopies;
    while (spare > 0 && !fits(wanted + spare)) spare = 3 * spare / 4;
    goal_.wanted = wanted;
    goal_.most = std::min(wanted + spare, end_.order());
  }

  void build_inverse() {
    PreconditionerOptions preconditioner = options_.preconditioner;
    preconditioner.kind = route_.kind;
    inverse_.emplace(end_, route_.outlook.shift, preconditioner, aids_.preconditioner,
                     aids_.near_null, allowance_);
  }

  bool suits_lanczos() const {
    return inverse_->is_identity() && route_.outlook.has_diagonal_mass &&
           lanczos_runs_ < kMostLanczosRuns &&
           end_.order() > 2 * (lanczos_columns(goal_.wanted, sizeof(Scalar)) + pairs_.count());
  }

  bool search() {
    observer_.on_stage(Stage::kIterating, 0);
    const View<const Scalar> start = std::exchange(start_, {});
    if (!suits_lanczos()) {
      lanczos_runs_ = kMostLanczosRuns;
      return davidson(end_, goal_, *inverse_, start, allowance_, pairs_);
    }
    // A direction from the test is sure to lead somewhere new only on its own.
    const bool done =
        lanczos(end_, goal_,
                lanczos_runs_++ == 0 ? start : start.columns(0, std::min<Index>(start.cols, 1)),
                allowance_, pairs_);
    if (!done) lanczos_runs_ = kMostLanczosRuns;
    const double next = pairs_.next;
    pairs_ = rayleigh_ritz(end_, pairs_.view(), allowance_.statistics);
    pairs_.next = next;
    return done;
  }

  // Zeros need the value after them, which is worth starting again with a larger budget.
  void ask_for_room_for_zeros() const {
    if (pairs_.count() < goal_.most || std::abs(pairs_.next) > goal_.noise) return;
    const std::size_t bytes = bytes_for(std::min(2 * goal_.wanted + kMostCopies, end_.order()));
    if (bytes <= options_.memory_limit) require_memory(bytes, options_);
  }

  Finding check() {
    directions_ = {};
    return checker_.check(pairs_, inverse_->definite().get(), tightenings_ >= kMostTightenings,
                          spell_ * std::pow(2, kMostSpells - spells_));
  }

  // The result, if the job ends here.
  std::optional<UnfactoredResult> act_on(Finding finding) {
    if (finding.verdict == Verdict::kPassed) return conclude();
    if (!pairs_.values.empty() && pairs_.values[0] <= end_.domain().low) return interior();
    switch (finding.verdict) {
      case Verdict::kInaccurate:
        if (tightenings_++ >= kMostTightenings) return fall_short(finding.reason);
        goal_.error_share /= std::clamp(8 * finding.excess, 8.0, 1e6);
        goal_.tolerance /= 2;
        goal_.wanted = std::max(goal_.wanted, pairs_.count());
        lanczos_runs_ = kMostLanczosRuns;
        return std::nullopt;
      case Verdict::kTooFew:
        return seek_more(finding.skipped);
      case Verdict::kMissing:
        ++allowance_.statistics.repairs;
        if (++misses_ >= kMissesInACluster) stop_gathering_copies();
        directions_ = std::move(finding.directions);
        start_ = directions_.view();
        return std::nullopt;
      default:
        return fall_short(finding.reason);
    }
  }

  // The checker then tests below the cluster. Zeros get their digits only from the next value.
  void stop_gathering_copies() {
    if (pairs_.count() > goal_.wanted && std::abs(pairs_.values.back()) > goal_.noise)
      goal_.most = pairs_.count();
  }

  std::optional<UnfactoredResult> seek_more(Index skipped) {
    constexpr double kFarPerSpread = 20;
    const Index count = pairs_.count();
    const double last = pairs_.values.back();
    const double spread = std::max(last, pairs_.next) - pairs_.values.front();
    if (skipped > kMostSkipped || route_.request.window.low - last > kFarPerSpread * spread)
      return interior();
    const Index wanted =
        route_.request.count > 0 ? count + std::min(route_.request.count, count) : 2 * count;
    const double seconds = route_.seconds * double(wanted) / double(route_.wanted);
    if (count == end_.order() || count > kMostInInterval + route_.request.count ||
        seconds > route_.counts_seconds.value_or(kInfinity)) {
      return fall_short(
          "the selection holds too many eigenvalues to be solved without factorizations");
    }
    seek(wanted);
    allowance_.products_left += spell_ * double(wanted) / double(route_.wanted);
    return std::nullopt;
  }

  // The forecast was wrong: go back to counts if they now look quicker, or else take a stronger
  // preconditioner if there is one.
  std::optional<UnfactoredResult> after_long_search() {
    spent_ += spell_;
    const double seconds = route_.seconds * spent_ / route_.products;
    if (route_.counts_seconds && 2 * seconds > *route_.counts_seconds)
      return decline("the iteration converged slowly");
    if (++spells_ == kMostSpells) {
      tightenings_ = kMostTightenings;
      checker_.check(pairs_, nullptr, true, 0);
      return fall_short("the iteration did not converge within " + number_text(spent_, 2) +
                        " products. A stronger preconditioner would help");
    }
    allowance_.products_left = spell_ *= 2;
    const PreconditionerKind asked = options_.preconditioner.kind;
    const bool is_free =
        (asked == PreconditionerKind::kAuto || asked == PreconditionerKind::kExact) &&
        end_.problem().has_matrices() && !aids_.preconditioner;
    if (!is_free || route_.kind == PreconditionerKind::kIncomplete ||
        route_.outlook.conditioning.depth < kLeastMeshDepth) {
      return std::nullopt;
    }
    const PreconditionerKind weaker = std::exchange(route_.kind, PreconditionerKind::kIncomplete);
    if (!fits(goal_.wanted)) {
      route_.kind = weaker;
      return std::nullopt;
    }
    notes_.emplace_back(
        "the iteration converged slowly, so it changed to an incomplete factorization");
    route_.outlook.shift = inverse_->shift();
    seek(goal_.wanted);
    build_inverse();
    return std::nullopt;
  }

  UnfactoredResult interior() const {
    return decline(
        "the selection is not at an end of the spectrum, and interior eigenvalues need inertia "
        "counts");
  }

  UnfactoredResult decline(std::string reason) const { return {std::nullopt, std::move(reason)}; }

  UnfactoredResult fall_short(const std::string& reason) {
    if (route_.counts_seconds) return decline(reason);
    checker_.give_up(reason);
    return conclude();
  }

  UnfactoredResult conclude() {
    if (!route_.note.empty()) notes_.insert(notes_.begin(), route_.note);
    inverse_.reset();
    return {checker_.conclude(pairs_, verifies_ ? std::optional(aids_.start) : std::nullopt,
                              std::move(notes_), observer_)};
  }

  void tell_history(double shift, std::span<const double> values, std::span<const double> errors) {
    std::vector<Residual> residuals;
    for (std::size_t i = 0; i < values.size(); ++i) {
      residuals.push_back(
          {0, allowance_.statistics.iterations, end_.turn(shift), end_.turn(values[i]), errors[i]});
    }
    observer_.on_residuals(residuals);
  }

  UnfactoredRoute route_;
  const Options& options_;
  const Aids<Scalar>& aids_;
  bool verifies_;          // the starting vectors
  std::size_t set_aside_;  // of the budget
  Observer& observer_;
  Demands demands_;
  SpectrumEnd<Scalar> end_;
  EndChecker<Scalar> checker_;
  Allowance allowance_;
  Goal goal_;
  std::optional<EndInverse<Scalar>> inverse_;
  EndPairs<Scalar> pairs_;
  std::vector<std::string> notes_;

  double spell_;  // products until the route is thought over
  double spent_ = 0;
  int spells_ = 0;
  int misses_ = 0;
  int lanczos_runs_;
  int tightenings_ = 0;
  View<const Scalar> start_;  // for the next search
  Block<Scalar> directions_;
};

}  // namespace

template <class Scalar>
UnfactoredResult solve_unfactored(const Problem<Scalar>& problem, const UnfactoredRoute& route,
                                  const Options& options, const Aids<Scalar>& aids,
                                  const VectorSource<Scalar>* given, Observer& observer,
                                  Statistics& statistics) {
  // The starting vectors are all in the first search space.
  const Index held = given ? 2 * given->count : aids.start.cols;
  std::size_t set_aside = held * problem.order() * sizeof(Scalar);
  require_memory(set_aside + unfactored_bytes(problem, route, options, route.wanted, observer),
                 options);
  Aids<Scalar> own = aids;
  Block<Scalar> vectors(problem.order(), given ? given->count : 0);
  for (Index k = 0; k < vectors.cols(); ++k) read_vector(*given, k, vectors.columns(k, 1));
  if (given) own.start = vectors.view();

  const bool is_plain = route.kind == PreconditionerKind::kNone && !aids.preconditioner;
  const std::size_t with_copies =
      set_aside + unfactored_bytes(problem, route, options, route.wanted + kSparePairs, observer) +
      narrow_products_bytes(problem);
  const bool copies =
      is_plain && (options.memory_budget == 0 || with_copies <= options.memory_budget);
  const auto narrow = copies ? with_narrow_products(problem, observer) : std::nullopt;

  if (narrow) set_aside += narrow_products_bytes(problem);
  return UnfactoredJob<Scalar>(narrow ? *narrow : problem, route, options, own, given != nullptr,
                               set_aside, observer, statistics)
      .run();
}

template UnfactoredResult solve_unfactored(const Problem<double>&, const UnfactoredRoute&,
                                           const Options&, const Aids<double>&,
                                           const VectorSource<double>*, Observer&, Statistics&);
template UnfactoredResult solve_unfactored(const Problem<Complex>&, const UnfactoredRoute&,
                                           const Options&, const Aids<Complex>&,
                                           const VectorSource<Complex>*, Observer&, Statistics&);

}  // namespace plmr
