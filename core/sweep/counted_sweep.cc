#include "core/sweep/counted_sweep.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/sweep/repair_policy.h"
#include "core/sweep/shift_placer.h"
#include "core/sweep/tally.h"
#include "core/sweep/window.h"

namespace plmr {
namespace {

// A residual that falls by this factor is progress.
constexpr double kProgress = 0.3;

// Steps of inverse iteration that bring a missing vector out of a random one, its neighbours being
// deflated.
constexpr int kRepairSteps = 4;

// Moves or fresh vectors that bring no eigenpair, before it takes a repair.
constexpr int kMostInARow = 3;

constexpr Index kWidestRepair = 32;

// Repairs beyond one for each eigenvalue passed. By then every remedy has had its turn.
constexpr Index kMostExcessRepairs = 16;

// Without a mass, a cut needs only to leave the values their digits.
constexpr double kRadiiWithoutMass = 1e5;

// A single-precision factor is off by 2^29 roundings, which must be far below the spacing.
constexpr double kSingleRoundings = 30.0 * (1 << 29);

// Whether no eigenvalue lies beyond this cut, as T is definite there.
bool is_extreme(const Cut& cut, Index order) {
  return cut.negatives == 0 || cut.negatives == order;
}

// Ritz values may stray beyond the cuts, but not up to a pole, where any vector looks converged.
Interval bounds_of(const Slice& slice) {
  return {slice.domain.low / 2 + slice.low.shift / 2, slice.domain.high / 2 + slice.high.shift / 2};
}

template <class Scalar>
int direction_of(const SolveContext<Scalar>& job, const Slice& slice) {
  const Index order = job.problem.order();
  const bool starts_as_lobpcg = job.settings.shift_rule == ShiftRule::kPublished;
  const bool from_top =
      is_extreme(slice.high, order) && (slice.skip > 0 || !is_extreme(slice.low, order));
  return starts_as_lobpcg && from_top ? -1 : 1;
}

// The radius, over the distance to a cut, at which the checker will find vectors orthogonal across
// it. The checker's radius is larger than ours by up to the root of the mass's proved share.
template <class Scalar>
double seam_angle(const SolveContext<Scalar>& job, const Slice& slice, Census<Scalar>& census) {
  if (!has_mass(job.problem, slice) || job.demands.measure_only) return 0;
  const double share =
      std::abs(census.counter().terms().definite_share(census.counter().slopes(0)));
  return 0.8 * job.demands.cosine * (share == 1 ? 1 : share > 0 ? std::sqrt(share) / 2 : 0.25);
}

template <class Scalar>
class CountedSweep {
 public:
  CountedSweep(const SolveContext<Scalar>& job, const Slice& slice, Census<Scalar>& census,
               SliceChecker<Scalar>& checker, Index number, Report& report)
      : settings_(job.settings),
        statistics_(census.statistics()),
        problem_(job.problem, direction_of(job, slice)),
        seam_angle_(seam_angle(job, slice, census)),
        window_(job, problem_, problem_.turn(Interval{slice.low.shift, slice.high.shift}),
                {slice.type * problem_.direction(), slice.basis == Basis::kProved,
                 problem_.turn(bounds_of(slice))},
                seam_angle_, number, census.inverse()),
        engine_(window_.engine()),
        outbox_(checker, problem_.direction(),
                seam_angle_ > 0 ? 1 / seam_angle_ : kRadiiWithoutMass),
        tally_(problem_, slice, engine_, outbox_, report),
        start_(outbox_.seam()),
        placer_(window_.inverse(), tally_, engine_),
        krylov_schedule_(settings_.block),
        lowest_bound_(problem_.turn(bounds_of(slice)).low),
        from_extreme_(
            is_extreme(problem_.direction() > 0 ? slice.low : slice.high, problem_.order())),
        block_(settings_.block),
        group_(settings_.group) {}

  Index run() {
    move_on();
    while (!tally_.is_closed() && window_.has_room(outbox_.size())) {
      track_progress(window_.iterate(aim(), outbox_.size()));
      tally_.advance();
      if (tally_.is_closed()) break;
      if (has_stalled()) {
        repair();
      } else if (has_hole()) {
        fill_hole();
      } else if (is_chasing()) {
        chase();
      } else if (has_outrun_shift()) {
        move_on();
      }
    }
    return outbox_.size() + std::min(next_count().below - tally_.passed().below, 2 * kWidestRepair);
  }

  void hand_over_unchecked() { outbox_.hand_over_unchecked(engine_.locked()); }

 private:
  using Entry = typename Tally<Scalar>::Entry;

  const Entry& next_count() const { return tally_.ahead().front(); }
  double passed() const { return tally_.passed().point; }
  bool follows_paper() const { return settings_.shift_rule == ShiftRule::kPublished; }

  // Eigenvalues converged beyond a shift before it moves, and those then left below the next.
  Index trail() const { return group() / 2; }
  Index lead() const { return group() - trail(); }
  Index group() const {
    return engine_.is_krylov() ? group_ * settings_.krylov_group / settings_.group : group_;
  }

  // Whether this shift must find what is missing below the next count, as no later one is nearer.
  bool owes_next_count() const {
    return next_count().point <= window_.shift() ||
           (tally_.ahead().size() == 1 && tally_.missing(next_count()) <= trail());
  }

  Index visible() const { return tally_.visible_below(next_count()); }

  Aim aim() const {
    const Entry& end = tally_.ahead().back();
    const double behind = seam_angle_ > 0 ? outbox_.seam() : start_;
    Aim aim{passed(),
            passed(),
            std::clamp(tally_.missing(next_count()), block_, std::max(block_, repair_block_)),
            {std::max(behind, engine_.locked().horizon()), end.point}};
    aim.frontier = passed();
    aim.spacing = (end.point - passed()) / double(std::max<Index>(tally_.missing(end), 1));
    aim.searching = holes_ > 0 || repairs_ > 0;
    // A Ritz value may be coming up from below.
    if (aim.searching)
      aim.least -= std::min(next_count().point - passed(), passed() - lowest_bound_) / 8;
    if (follows_paper() && repairs_ == 0) {
      aim.block = std::max(block_ - locked_here_, block_ - settings_.group + 1);
      if (engine_.settings().filter && !owes_next_count()) aim.focus = window_.shift();
    }
    // With an approximate inverse, Ritz values near the shift come from afar and from either side.
    if (!settings_.exact && engine_.settings().filter) {
      aim.focus = window_.shift();
      aim.least = -kInfinity;
    }
    aim.block = std::max<Index>(aim.block, 1);
    return aim;
  }

  void restart_patience() {
    idle_ = 0;
    stagnant_ = 0;
    least_radius_ = kInfinity;
  }

  void track_progress(const std::vector<double>& locked) {
    ++idle_;
    ++stagnant_;
    ++since_fresh_vectors_;
    for (const Quality& quality : engine_.active_qualities()) {
      if (quality.radius >= kProgress * least_radius_) continue;
      least_radius_ = quality.radius;
      stagnant_ = 0;
    }
    // In a Krylov space the pairs nearest the shift converge first, wherever the front is.
    if (engine_.is_krylov() && !locked.empty()) least_radius_ = kInfinity;
    locked_here_ += std::ssize(locked);
    locked_beyond_ += std::ranges::count_if(locked, [&](double v) { return v > window_.shift(); });
    for (const double value : locked) match_block_to_multiplicity(value);
    const bool gained = std::ranges::any_of(
        locked, [&](double value) { return value > passed() && value < next_count().point; });
    if (!gained) return;
    restart_patience();
    moves_ = 0;
    holes_ = 0;
    repairs_ = 0;
    if (tally_.missing(next_count()) == 0) repair_block_ = 0;
  }

  // A block finds as many copies of an eigenvalue as it is wide without the help of a repair.
  void match_block_to_multiplicity(double value) {
    if (follows_paper()) return;
    Index copies = 0;
    for (Index k = 0; k < engine_.locked().size(); ++k) {
      const LockedPair<Scalar>& pair = engine_.locked()[k];
      copies += std::abs(pair.value - value) <= pair.quality.margin() ? 1 : 0;
    }
    if (copies >= block_) since_multiple_ = 0;
    if (copies > block_) block_ = std::min(copies, settings_.widest_block());
    if (++since_multiple_ > 8 * settings_.block) block_ = settings_.block;
  }

  bool has_stalled() const {
    return stagnant_ >= settings_.patience || idle_ >= 8 * settings_.patience ||
           holes_ > kMostInARow || moves_ > kMostInARow;
  }

  // The block has gone past the next count although eigenvalues are missing below it.
  bool has_hole() const {
    if (engine_.active().empty() && idle_ > 0) return true;
    const int wait = settings_.exact ? 2 : settings_.patience / 2;
    if (!owes_next_count() || since_fresh_vectors_ < wait) return false;
    const Index missing = tally_.missing(next_count());
    const Index seen = visible();
    if (seen >= std::min(missing, block_)) return false;
    return seen == 0 ? idle_ > 0 || locked_beyond_ > 0 : idle_ > 0 && locked_beyond_ > 0;
  }

  bool has_outrun_shift() const {
    if (owes_next_count()) return false;
    if (follows_paper()) return locked_here_ >= settings_.group;
    return (locked_here_ > 0 && locked_beyond_ >= trail()) || idle_ >= settings_.patience - 1;
  }

  // Copies of a multiple eigenvalue beyond the block's width appear only from fresh vectors.
  void fill_hole() {
    ++holes_;
    ++statistics_.repairs;
    // Counts can fence off the copies that the selection leaves out.
    if (tally_.unwanted() > kWidestRepair && holes_ > 1) return tally_.give_up();
    add_fresh_vectors();
  }

  void add_fresh_vectors() {
    const Index unseen = tally_.missing(next_count()) - visible();
    const Index most = owes_next_count() ? kWidestRepair : block_;
    const Index count = std::clamp<Index>(unseen, 1, most);
    engine_.add_fresh_vectors(count, kRepairSteps);
    since_fresh_vectors_ = 0;
    repair_block_ = std::max(repair_block_, count);
  }

  void move_on() {
    ++moves_;
    group_ = std::min(group_ + (group_ + 3) / 4, settings_.group);
    Effort effort = relaxed(window_.effort());
    if (follows_paper() && (from_extreme_ || tally_.found() > 0)) {
      const bool starting = from_extreme_ && tally_.found() < settings_.behind;
      effort.lobpcg = settings_.extreme || starting;
      settle_at(placer_.as_published(), effort);
    } else {
      settle_at(placer_.ahead(lead(), block_), effort);
    }
  }

  // The shift keeps up with the first Ritz value, as in Rayleigh functional iteration, where a
  // factorization costs no more than a solve, and as a repair.
  bool is_chasing() const {
    if (!settings_.exact || engine_.active().empty()) return false;
    if (repairs_ > 0) return engine_.active().front().value < next_count().point;
    return settings_.group == 1 && !follows_paper() && (holes_ == 0 || visible() > 0);
  }

  void chase() {
    if (engine_.convergence().has_stuck_pairs()) return;
    const std::optional<double> shift = placer_.beside_target(window_.shift());
    if (!shift || tally_.is_closed()) return;
    window_.move_to(window_.inverse().is_singular() ? window_.shift() : *shift,
                    repairs_ > 0 ? window_.effort() : relaxed(window_.effort()));
  }

  void settle_at(double shift, const Effort& effort) {
    tally_.advance();
    if (tally_.is_closed()) return;
    if (window_.inverse().is_singular()) shift = passed();
    if (should_resume_krylov()) engine_.begin_krylov_space();
    window_.move_to(shift, effort, tolerates_single_precision());
    locked_here_ = 0;
    locked_beyond_ = 0;
    restart_patience();
  }

  bool should_resume_krylov() {
    return settings_.allows_krylov() && !engine_.is_krylov() && repairs_ == 0 && holes_ == 0 &&
           krylov_schedule_.is_due(tally_.found(), tally_.missing(tally_.ahead().back()));
  }

  bool tolerates_single_precision() const {
    const LockedPairs<Scalar>& locked = engine_.locked();
    if (!settings_.single_precision || engine_.is_krylov() || repairs_ > 0 || locked.size() < 2)
      return false;
    const LockedPair<Scalar>& last = locked[locked.size() - 1];
    const double spacing = (last.value - locked[0].value) / double(locked.size() - 1);
    return kSingleRoundings * last.quality.rounding < spacing;
  }

  // A new shift in the stretch that is short, and whatever else the policy adds.
  void repair() {
    ++statistics_.repairs;
    const Index gained =
        tally_.passed().below - std::exchange(passed_at_repair_, tally_.passed().below);
    excess_repairs_ = std::max<Index>(excess_repairs_ - gained, 0) + 1;
    moves_ = 0;
    holes_ = 0;
    const std::optional<Repair> remedy =
        choose_repair(++repairs_, settings_, window_.effort(),
                      [&](const Effort& effort) { return window_.can_afford(effort); });
    if (!remedy || excess_repairs_ > kMostExcessRepairs) return tally_.give_up();
    group_ = std::max<Index>(group_ * 2 / 3, 1);
    if (remedy->reproject) engine_.reproject();
    // Locked vectors can be too rough for what follows them. A linear problem holds on to them,
    // as they are what keeps its eigenvectors orthogonal.
    if (remedy->reproject && !problem_.base().is_linear()) engine_.locked().retire_settled();

    const Index seen = visible();
    const bool unseen = seen < tally_.missing(next_count());
    const bool by_ritz_values =
        seen > 0 ? !remedy->halve_stretch : repairs_ == 1 && !owes_next_count();
    settle_at(by_ritz_values ? placer_.ahead(1, block_) : placer_.halfway(), remedy->effort);
    if (tally_.is_closed()) return;
    if (unseen && (remedy->fresh_vectors || engine_.active().empty())) add_fresh_vectors();
  }

  const Settings& settings_;
  Statistics& statistics_;
  OrientedProblem<Scalar> problem_;
  double seam_angle_;
  Window<Scalar> window_;
  Bplmr<Scalar>& engine_;
  Outbox<Scalar> outbox_;
  Tally<Scalar> tally_;
  double start_;
  ShiftPlacer<Scalar> placer_;
  KrylovSchedule krylov_schedule_;
  double lowest_bound_;
  bool from_extreme_;
  Index block_;
  Index group_;  // shrinks where a shift serves fewer eigenvalues than the settings hope

  Index locked_here_ = 0;    // since the shift moved
  Index locked_beyond_ = 0;  // those of them above the shift
  int idle_ = 0;             // iterations since a pair converged below the next count
  int stagnant_ = 0;         // iterations since a residual fell
  double least_radius_ = kInfinity;
  int since_fresh_vectors_ = 0;
  int moves_ = 0;           // in a row, without gain
  int holes_ = 0;           // in a row
  int repairs_ = 0;         // in a row
  Index repair_block_ = 0;  // how many fresh vectors are on their way
  Index since_multiple_ = 0;
  Index excess_repairs_ = 0;
  Index passed_at_repair_ = 0;
};

}  // namespace

template <class Scalar>
Index sweep_with_window(const SolveContext<Scalar>& job, Census<Scalar>& census,
                        SliceChecker<Scalar>& checker, Index number, Report& report) {
  CountedSweep<Scalar> sweep(job, checker.rest(), census, checker, number, report);
  try {
    return sweep.run();
  } catch (const Cancelled&) {
    if (job.options.hand_over_unchecked) sweep.hand_over_unchecked();
    throw;
  }
}

template Index sweep_with_window(const SolveContext<double>&, Census<double>&,
                                 SliceChecker<double>&, Index, Report&);
template Index sweep_with_window(const SolveContext<Complex>&, Census<Complex>&,
                                 SliceChecker<Complex>&, Index, Report&);

}  // namespace plmr
