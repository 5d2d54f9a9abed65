#include "core/sweep/krylov_sweep.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "core/count/count_table.h"
#include "core/function/outward.h"
#include "core/method/compact_arnoldi.h"
#include "core/method/lanczos.h"
#include "core/sweep/ritz_test.h"
#include "core/sweep/stride.h"

namespace plmr {
namespace {

// Of the spacing: a shift nearer an eigenvalue buries the others in its rounding.
constexpr double kLeastClearance = 2e-3;
constexpr double kNudge = 0.137;
constexpr int kMostPlacings = 7;

// Of the spacing: the gap that a seam should have, and the one that it must.
constexpr double kGoodGap = 0.5;
constexpr double kLeastGap = 0.02;

// Of the checker to one run, each of which makes all later runs aim this much lower.
constexpr int kMostObjections = 2;
constexpr double kStricterRuns = 0.05;

// Failures beyond one for every so many runs.
constexpr double kMostFailedRuns = 2.5;
constexpr double kRunsPerFailure = 4;

// A basis near the order loses its rank.
constexpr Index kLeastRowsPerColumn = 2;

// The checker's work space, and a count's.
constexpr Index kOtherColumns = 40;

// The pairs that a run has made converge, from the seam below them to the cut above.
struct Harvest {
  std::vector<RitzValue> pairs;
  Cut high;
  bool fills_reach = false;
};

// The count at a shift shows whether a run has found all between the seam and the shift. What it
// found beyond is held back until the next count agrees with it too.
template <class Scalar>
class KrylovSweep {
 public:
  KrylovSweep(const SolveContext<Scalar>& job, Census<Scalar>& census,
              SliceChecker<Scalar>& checker, Index number, Report& report)
      : job_(job),
        census_(census),
        checker_(checker),
        number_(number),
        report_(report),
        slice_(checker.rest()),
        form_(Linearization<Scalar>::of(slice_.type, slice_.domain, census)),
        has_mass_(form_ && form_->has_mass()),
        test_(job, census, has_mass_),
        table_(counting::stretch_of(slice_, census.counter()), census.counter(), findings_),
        stride_(costs(), most_columns()),
        seam_(slice_.low),
        spacing_((slice_.high.shift - slice_.low.shift) / double(slice_.count())) {}

  void run() {
    for (double failures = 0; stride_.fits() && (held_ || wanted() >= kFewestForKrylovRuns);) {
      const bool advanced =
          wanted() >= kFewestForKrylovRuns ? take_one_shift() : confirm_last_seam();
      for (const counting::Finding& doubt : findings_.doubts) report_.reasons.push_back(doubt.text);
      findings_.doubts.clear();
      failures = advanced ? std::max(failures - 1 / kRunsPerFailure, 0.0) : failures + 1;
      if (advanced && copies_ > stride_.block()) stride_.widen();
      if (advanced) continue;
      ++census_.statistics().repairs;
      held_.reset();
      seam_ = checker_.rest().low;
      if (failures > kMostFailedRuns) return;
      if (!(copies_ >= stride_.block() ? stride_.widen() : stride_.shorten())) return;
    }
  }

  void hand_over_unchecked() {
    if (held_) checker_.hand_over_unchecked(held_->pairs, vectors_.view(), false);
  }

 private:
  Stride::Costs costs() const {
    const auto varies = [&](double slope) { return slope != 0; };
    const Index terms = std::ranges::count_if(census_.counter().slopes(slice_.high.shift), varies);
    return {.order = job_.problem.order(),
            .parts = form_ ? form_->parts() : 1,
            .passes = form_ ? 2 : 2 + terms,
            .complex = kIsComplex<Scalar>,
            .hermitian = form_.has_value(),
            .factor = job_.settings.factor};
  }

  // With the long columns of the answer that waits, and of the work space.
  Index long_columns(Index basis) const {
    return costs().parts * (basis + basis / 4) + basis / 2 + kOtherColumns;
  }

  Index most_columns() const {
    Index most = job_.problem.order() * costs().parts / kLeastRowsPerColumn;
    while (most > 0 && !census_.inverse().memory().can_hold(long_columns(most))) {
      most -= most / 8 + 1;
    }
    return most;
  }

  Index rank_of(const Cut& cut) const {
    return slice_.type * (slice_.low.negatives - cut.negatives);
  }
  Index wanted() const { return slice_.skip + slice_.take - rank_of(seam_); }

  // Equal shares of what is left. The last shift lies a little past the middle of its share, as
  // only the eigenvalues behind a shift are sure to converge.
  double aim() const {
    const double runs = std::ceil(double(wanted()) / (2.2 * double(stride_.behind())));
    return runs > 1 ? double(wanted()) / runs / 2 : 0.52 * double(wanted()) + 0.3;
  }

  // Factors at a shift with about that many eigenvalues behind it.
  std::optional<Cut> place_shift(double aim) {
    const auto by_counts = [&](int attempt) {
      const double rank = double(rank_of(seam_)) + aim;
      return table_.propose(std::min(rank, double(slice_.count()) - 0.5), attempt);
    };
    double shift = seam_.shift + std::ceil(aim) * spacing_;
    for (int attempt = 0; attempt < kMostPlacings; ++attempt) {
      if (!(seam_.shift < shift && shift < slice_.high.shift)) shift = by_counts(attempt);
      if (!(seam_.shift < shift)) return {};
      const counting::Count count = census_.counter().at(shift);
      if (count.clear) table_.add(shift);
      const Index behind = rank_of(count.cut) - rank_of(seam_);
      const double spacing = (shift - seam_.shift) / std::max(double(behind), aim / 2);
      const bool is_placed = double(behind) >= std::min(0.6 * aim, aim - 1) && behind > 0 &&
                             behind <= stride_.most_behind();
      if (count.clear && !is_placed) {
        shift = by_counts(attempt);
      } else if (!count.clear || count.distance < kLeastClearance * spacing) {
        shift += kNudge * spacing;
      } else {
        spacing_ = spacing;
        return census_.move_to(shift) ? std::optional(count.cut) : std::nullopt;
      }
    }
    return {};
  }

  bool begin_run(double shift) {
    census_.inverse().memory().hold(long_columns(stride_.most_columns()), "a Krylov space");
    if (!run_ && form_) {
      run_ = std::make_unique<Lanczos<Scalar>>(census_.inverse(), *form_, Focus{shift},
                                               LanczosShape(), false,
                                               job_.settings.accuracy.tolerance, job_.options.seed);
    } else if (!run_) {
      run_ = std::make_unique<CompactArnoldi<Scalar>>(census_.inverse(), job_.options.seed);
    }
    job_.observer.on_shift(number_, shift);
    const double ahead = 2 * std::max(shift - seam_.shift, aim() * spacing_);
    reach_ = {seam_.shift, std::min(shift + ahead, slice_.high.shift)};
    columns_ = 0;
    return run_->begin(reach_, stride_.block(), stride_.most_columns());
  }

  bool have_converged(std::span<const RitzValue> pairs, double shift, double cut) const {
    const bool joins_below = rank_of(seam_) > slice_.skip || slice_.first_index > 0;
    const Interval seams = {has_mass_ && joins_below ? seam_.shift : -kInfinity,
                            has_mass_ ? cut : kInfinity};
    return std::ranges::all_of(pairs, [&](const RitzValue& ritz) {
      return test_.passes(ritz, run_->ritz_values(), shift, {seam_.shift, cut}, seams);
    });
  }

  // Ascending. A Ritz value behind the shift that has not converged need stand for no eigenvalue.
  std::vector<RitzValue> values_in_reach(double shift) const {
    std::vector<RitzValue> values = run_->ritz_values();
    std::erase_if(values, [&](const RitzValue& ritz) {
      return !contains(reach_, ritz.value) ||
             (ritz.value < shift && !have_converged({&ritz, 1}, shift, kInfinity));
    });
    std::ranges::sort(values, {}, &RitzValue::value);
    return values;
  }

  // The most of the values that have converged and have a gap after them.
  std::optional<Harvest> cut_ahead(std::vector<RitzValue> values, Index behind,
                                   double shift) const {
    const Index size = std::ssize(values);
    const auto harvest = [&](Index count, double cut) {
      const bool is_all = count == size;
      values.resize(count);
      return Harvest{std::move(values), {cut, seam_.negatives - slice_.type * count}, is_all};
    };
    if (size == slice_.count() - rank_of(seam_) &&
        have_converged(values, shift, slice_.high.shift)) {
      return harvest(size, slice_.high.shift);
    }
    Index most = behind;
    while (most < size && have_converged({&values[most], 1}, shift, kInfinity)) ++most;
    // Nothing is known beyond the reach. At the slice's end, the count says that some are missing.
    values.push_back({reach_.high, reach_.high < slice_.high.shift ? 0 : kInfinity});
    for (const double share : {kGoodGap, kLeastGap}) {
      for (Index count = most; count >= behind; --count) {
        const Interval gap = {values[count - 1].value, values[count].value};
        const double cut = std::max(middle(gap), shift);
        if (gap.high - cut >= share * spacing_ / 2 && values[count].radius <= width(gap) / 8 &&
            have_converged(std::span(values).first(count), shift, cut)) {
          return harvest(count, cut);
        }
      }
    }
    return {};
  }

  // Each look at the Ritz values costs a decomposition.
  void lengthen_run(Index missing) {
    columns_ += std::max(stride_.more_columns_for(missing), columns_ / 8);
  }

  std::optional<Harvest> converge(const Cut& at) {
    const Index behind = rank_of(at) - rank_of(seam_);
    // A few more steps are cheaper than a shift for the last few.
    const Index needed = wanted() <= behind + stride_.most_behind() ? wanted() : behind;
    std::optional<Harvest> best;
    columns_ = std::max(columns_, stride_.columns_for(std::max(behind, needed - behind)));
    for (Index before = 0; run_->grow(std::min(columns_, stride_.most_columns()));) {
      job_.observer.on_stage(Stage::kIterating, 0);
      const std::vector<RitzValue> values = values_in_reach(at.shift);
      report_history(values, at.shift);
      count_copies(values);
      const Index found =
          std::ranges::lower_bound(values, at.shift, {}, &RitzValue::value) - values.begin();
      if (found > behind) return {};
      best = found == behind ? cut_ahead(values, behind, at.shift) : std::nullopt;
      const Index taken = best ? std::ssize(best->pairs) : 0;
      if (best && (taken >= needed || best->fills_reach || taken == std::exchange(before, taken)))
        break;
      lengthen_run(best ? needed - taken : behind - found);
    }
    if (best) stride_.learn(std::min(columns_, stride_.most_columns()), std::ssize(best->pairs));
    return best;
  }

  // A block finds only as many copies of an eigenvalue as it is wide.
  void count_copies(const std::vector<RitzValue>& values) {
    Index copies = 1;
    for (std::size_t k = 1; k < values.size(); ++k) {
      const bool is_copy = values[k].value - values[k - 1].value <= 1e-6 * spacing_;
      copies = is_copy ? copies + 1 : 1;
      copies_ = std::max(copies_, copies);
    }
  }

  void report_history(const std::vector<RitzValue>& values, double shift) const {
    if (!job_.options.history) return;
    std::vector<Residual> residuals;
    residuals.reserve(values.size());
    for (const RitzValue& ritz : values) {
      residuals.push_back({number_, census_.statistics().iterations, shift, ritz.value,
                           test_.backward_error(ritz)});
    }
    job_.observer.on_residuals(residuals);
  }

  Segment<Scalar> segment_up_to(const Cut& high) const {
    return checker_.segment(checker_.rest().low, high,
                            {values_, vectors_.columns(0, std::ssize(values_))});
  }

  void deliver_held() {
    const std::optional<Examination> examination = std::exchange(held_, {});
    if (examination) checker_.settle(segment_up_to(seam_), *examination);
  }

  bool hold(const Harvest& harvest) {
    job_.observer.on_stage(Stage::kChecking, 0);
    values_.clear();
    for (const RitzValue& ritz : harvest.pairs) values_.push_back(ritz.value);
    if (vectors_.cols() < std::ssize(values_)) {
      vectors_ = Block<Scalar>();
      vectors_ = Block<Scalar>(job_.problem.order(), std::ssize(values_) + stride_.behind() / 2);
    }
    run_->form_vectors(harvest.pairs, vectors_.columns(0, std::ssize(values_)));
    Examination examination = checker_.examine(segment_up_to(harvest.high));
    if (!examination.passed()) return false;
    held_ = std::move(examination);
    spacing_ = (harvest.high.shift - seam_.shift) / double(values_.size());
    seam_ = harvest.high;
    return true;
  }

  bool take_one_shift() {
    const std::optional<Cut> at = place_shift(aim());
    if (!at || !begin_run(at->shift)) return false;
    for (int objections = 0; objections < kMostObjections; ++objections) {
      const std::optional<Harvest> harvest = converge(*at);
      if (!harvest) break;
      deliver_held();
      if (hold(*harvest)) return true;
      test_.tighten(kStricterRuns);
      lengthen_run(0);
    }
    return false;
  }

  bool confirm_last_seam() {
    const std::optional<Index> negatives =
        census_.counter().negatives_at(seam_.shift, {slice_.low.shift, slice_.high.shift});
    if (seam_.shift != slice_.high.shift && negatives != seam_.negatives) return false;
    deliver_held();
    return true;
  }

  const SolveContext<Scalar>& job_;
  Census<Scalar>& census_;
  SliceChecker<Scalar>& checker_;
  Index number_;
  Report& report_;
  Slice slice_;  // ranks count from its low cut
  std::optional<Linearization<Scalar>> form_;
  bool has_mass_;
  RitzTest<Scalar> test_;
  counting::Findings findings_;
  counting::CountTable table_;
  Stride stride_;
  std::unique_ptr<KrylovRun<Scalar>> run_;

  Cut seam_;  // all below it has been found
  double spacing_;
  Interval reach_;
  Index columns_ = 0;  // that the present run is to have
  Index copies_ = 1;   // the most of one eigenvalue so far

  std::vector<double> values_;
  Block<Scalar> vectors_;
  std::optional<Examination> held_;  // of those, which lie below the seam
};

}  // namespace

template <class Scalar>
void sweep_with_krylov_runs(const SolveContext<Scalar>& job, Census<Scalar>& census,
                            SliceChecker<Scalar>& checker, Index number, Report& report) {
  KrylovSweep<Scalar> sweep(job, census, checker, number, report);
  try {
    sweep.run();
  } catch (const Cancelled&) {
    if (job.options.hand_over_unchecked) sweep.hand_over_unchecked();
    throw;
  }
}

template void sweep_with_krylov_runs(const SolveContext<double>&, Census<double>&,
                                     SliceChecker<double>&, Index, Report&);
template void sweep_with_krylov_runs(const SolveContext<Complex>&, Census<Complex>&,
                                     SliceChecker<Complex>&, Index, Report&);

}  // namespace plmr
