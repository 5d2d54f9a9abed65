#include "core/solve/counted_sweep.h"

#include <algorithm>
#include <cmath>

#include "core/solve/ledger.h"
#include "core/solve/shift_placer.h"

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

// Repairs halve the stretch that is short; this many take it down to rounding.
constexpr int kMostRepairs = 100;
constexpr int kMostInexactRepairs = 10;
constexpr int kMostShortfalls = 3;

// Repairs beyond one for each eigenvalue certified. By then every remedy has had its turn.
constexpr Index kRepairsBeforeBisection = 20;

// Where an inexact preconditioner fails again and again, it is the user's to change.
constexpr int kMostInexactBisections = 3;

// Repairs widen what counts as rounding up to this factor; error estimates still tell the truth.
constexpr double kMostSlack = 1e4;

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
int direction_of(const Job<Scalar>& job, const Slice& slice) {
  const Index order = job.problem.order();
  const bool starts_as_lobpcg = job.settings.published || job.settings.extreme;
  const bool from_top =
      is_extreme(slice.high, order) && (slice.skip > 0 || !is_extreme(slice.low, order));
  return starts_as_lobpcg && from_top ? -1 : 1;
}

template <class Scalar>
class CountedSweep {
 public:
  CountedSweep(const Job<Scalar>& job, const Slice& slice, Index number, Report& report)
      : settings_(job.settings),
        report_(report),
        problem_(job.problem, direction_of(job, slice)),
        window_(job, problem_, problem_.turn(Interval{slice.low.shift, slice.high.shift}),
                {slice.type * problem_.direction(), slice.basis == Basis::kProved,
                 problem_.turn(bounds_of(slice))},
                number, report),
        engine_(window_.engine()),
        ledger_(problem_, slice, number, engine_, job.observer, report),
        placer_(window_.inverse(), ledger_, engine_),
        krylov_schedule_(settings_.block),
        lowest_bound_(problem_.turn(bounds_of(slice)).low),
        from_extreme_(
            is_extreme(problem_.direction() > 0 ? slice.low : slice.high, problem_.order())),
        block_(settings_.block),
        group_(settings_.group) {}

  void run() {
    move_on();
    while (!ledger_.is_closed()) {
      track_progress(window_.iterate(aim()));
      if (!ledger_.advance()) restart_patience();
      if (ledger_.is_closed()) break;
      if (needs_bisection()) {
        bisect();
      } else if (has_stalled()) {
        repair();
      } else if (has_hole()) {
        fill_hole();
      } else if (is_chasing()) {
        chase();
      } else if (has_outrun_shift()) {
        move_on();
      }
    }
  }

 private:
  const Mark& next_mark() const { return ledger_.ahead().front(); }
  double passed() const { return ledger_.certified().point; }
  bool follows_paper() const { return settings_.published || settings_.extreme; }

  // Eigenvalues converged beyond a shift before it moves, and those then left below the next.
  Index trail() const { return group() / 2; }
  Index lead() const { return group() - trail(); }
  Index group() const {
    return engine_.is_krylov() ? group_ * settings_.krylov_group / settings_.group : group_;
  }

  // Whether this shift must find what is missing below the next mark, as no later one is nearer.
  bool owes_next_mark() const {
    return next_mark().point <= window_.shift() ||
           (ledger_.ahead().size() == 1 && ledger_.missing(next_mark()) <= trail());
  }

  Index visible() const { return ledger_.visible_below(next_mark()); }

  Aim aim() const {
    Aim aim{passed(), passed(),
            std::clamp(ledger_.missing(next_mark()), block_, std::max(block_, repair_block_)),
            ledger_.known_stretch()};
    aim.frontier = passed();
    const Mark& end = ledger_.ahead().back();
    aim.spacing = (end.point - passed()) / double(std::max<Index>(ledger_.missing(end), 1));
    aim.searching = holes_ > 0 || repairs_ > 0;
    // A Ritz value may be coming up from below.
    if (aim.searching)
      aim.least -= std::min(next_mark().point - passed(), passed() - lowest_bound_) / 8;
    if (follows_paper() && repairs_ == 0) {
      aim.block = std::max(block_ - locked_here_, block_ - settings_.group + 1);
      if (engine_.settings().filter && !owes_next_mark()) aim.focus = window_.shift();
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
        locked, [&](double value) { return value > passed() && value < next_mark().point; });
    if (!gained) return;
    restart_patience();
    // Pairs that were unlocked and have converged again are no gain.
    if (ledger_.found() > most_found_) forget_troubles();
  }

  void forget_troubles() {
    most_found_ = ledger_.found();
    moves_ = 0;
    holes_ = 0;
    repairs_ = 0;
    if (ledger_.missing(next_mark()) == 0) repair_block_ = 0;
    engine_.convergence().set_rounding_slack(1);
    engine_.settings().refine &= settings_.refine;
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

  // The block has gone past the next mark although eigenvalues are missing below it.
  bool has_hole() const {
    if (engine_.active().empty() && idle_ > 0) return true;
    const int wait = settings_.exact ? 2 : settings_.patience / 2;
    if (!owes_next_mark() || since_fresh_vectors_ < wait) return false;
    const Index missing = ledger_.missing(next_mark());
    const Index seen = visible();
    if (seen >= std::min(missing, block_)) return false;
    return seen == 0 ? idle_ > 0 || locked_beyond_ > 0 : idle_ > 0 && locked_beyond_ > 0;
  }

  bool has_outrun_shift() const {
    if (owes_next_mark()) return false;
    if (follows_paper()) return locked_here_ >= settings_.group;
    return (locked_here_ > 0 && locked_beyond_ >= trail()) || idle_ >= settings_.patience - 1;
  }

  // Copies of a multiple eigenvalue beyond the block's width appear only from fresh vectors.
  void fill_hole() {
    ++holes_;
    ++report_.statistics.repairs;
    const bool may_suffice =
        ledger_.unwanted() > kWidestRepair || ledger_.unwanted() >= ledger_.missing(next_mark());
    if (may_suffice && placer_.fence_cluster()) window_.move_to(window_.shift());
    if (!ledger_.is_closed()) add_fresh_vectors();
  }

  void add_fresh_vectors() {
    const Index unseen = ledger_.missing(next_mark()) - visible();
    const Index most = owes_next_mark() ? kWidestRepair : block_;
    const Index count = std::clamp<Index>(unseen, 1, most);
    engine_.add_fresh_vectors(count, kRepairSteps);
    since_fresh_vectors_ = 0;
    repair_block_ = std::max(repair_block_, count);
  }

  void move_on() {
    ++moves_;
    group_ = std::min(group_ + (group_ + 3) / 4, settings_.group);
    if (follows_paper() && (from_extreme_ || ledger_.found() > 0)) {
      const bool starting = from_extreme_ && ledger_.found() < settings_.behind;
      window_.set_lobpcg(settings_.extreme || starting);
      settle_at(placer_.as_published());
    } else {
      settle_at(placer_.ahead(lead(), block_));
    }
  }

  // The shift keeps up with the first Ritz value, as in Rayleigh functional iteration, where a
  // factorization costs no more than a solve, and as a repair.
  bool is_chasing() const {
    if (!settings_.exact || engine_.active().empty()) return false;
    if (repairs_ > 0) return engine_.active().front().value < next_mark().point;
    return settings_.group == 1 && !follows_paper() && (holes_ == 0 || visible() > 0);
  }

  void chase() {
    if (engine_.convergence().has_stuck_pairs()) return;
    const std::optional<double> shift = placer_.beside_target(window_.shift());
    if (shift) window_.move_to(window_.inverse().is_singular() ? window_.shift() : *shift);
  }

  void settle_at(double shift) {
    ledger_.advance();
    if (ledger_.is_closed()) return;
    if (window_.inverse().is_singular()) shift = passed();
    if (should_resume_krylov()) engine_.begin_krylov_space();
    window_.move_to(shift, tolerates_single_precision());
    locked_here_ = 0;
    locked_beyond_ = 0;
    restart_patience();
  }

  bool should_resume_krylov() {
    return settings_.allows_krylov() && !engine_.is_krylov() && repairs_ == 0 && holes_ == 0 &&
           krylov_schedule_.is_due(ledger_.found(), ledger_.missing(ledger_.ahead().back()));
  }

  bool tolerates_single_precision() const {
    const LockedPairs<Scalar>& locked = engine_.locked();
    if (!settings_.single_precision || engine_.is_krylov() || repairs_ > 0 || locked.size() < 2)
      return false;
    const LockedPair<Scalar>& last = locked[locked.size() - 1];
    const double spacing = (last.value - locked[0].value) / double(locked.size() - 1);
    return kSingleRoundings * last.quality.rounding < spacing;
  }

  bool needs_bisection() const {
    if (ledger_.awaits_bisection()) return true;
    if (repairs_ == 0 || !ledger_.may_bisect()) return false;
    if (settings_.exact) return excess_repairs_ >= kRepairsBeforeBisection;
    return repairs_ == kMostInexactRepairs && bisections_ < kMostInexactBisections;
  }

  void bisect() {
    ++bisections_;
    ++report_.statistics.repairs;
    window_.inverse().release();
    if (!ledger_.bisect()) {
      window_.move_to(window_.shift());
      return;
    }
    forget_troubles();
    if (!ledger_.is_closed()) move_on();
  }

  // Each repair in a row adds a stronger remedy to a new shift in the stretch that is short.
  void repair() {
    ++repairs_;
    const Index certified = ledger_.certified().below;
    excess_repairs_ = std::max<Index>(excess_repairs_ - (certified - certified_at_repair_), 0) + 1;
    certified_at_repair_ = certified;
    ++report_.statistics.repairs;
    moves_ = 0;
    holes_ = 0;
    if (repairs_ > (settings_.exact ? kMostRepairs : kMostInexactRepairs)) {
      ledger_.give_up(std::ssize(report_.shortfalls) + 1 >= kMostShortfalls || !settings_.exact);
      repairs_ = 0;
      if (!ledger_.is_closed()) move_on();
      return;
    }
    Settings& current = engine_.settings();
    group_ = std::max<Index>(group_ * 2 / 3, 1);
    if (repairs_ >= 2) engine_.reproject();
    if (repairs_ >= 4) {
      engine_.convergence().set_rounding_slack(std::min(std::pow(2.0, repairs_ - 3), kMostSlack));
    }
    current.refine = settings_.refine || repairs_ % 6 >= 4;
    // Locked vectors can be too rough for what follows them. A linear problem holds on to them,
    // as they are what keeps its eigenvectors orthogonal.
    if (repairs_ >= 2 && !problem_.base().is_linear()) engine_.locked().retire_settled();
    if (repairs_ % 8 == 7) engine_.locked().unlock_open();
    if (repairs_ % 16 == 0) engine_.coarsen_metric();
    if (!settings_.exact) current.depth = std::min(2 * current.depth, std::max(32, current.depth));

    const Index seen = visible();
    const bool unseen = seen < ledger_.missing(next_mark());
    const bool trust_ritz_values =
        seen > 0 ? repairs_ % 3 != 0 : repairs_ == 1 && !owes_next_mark();
    settle_at(trust_ritz_values ? placer_.ahead(1, block_) : placer_.halfway());
    if (ledger_.is_closed()) return;
    if (unseen && (repairs_ > 1 || engine_.active().empty())) add_fresh_vectors();
  }

  const Settings& settings_;
  Report& report_;
  OrientedProblem<Scalar> problem_;
  Window<Scalar> window_;
  Bplmr<Scalar>& engine_;
  Ledger<Scalar> ledger_;
  ShiftPlacer<Scalar> placer_;
  KrylovSchedule krylov_schedule_;
  double lowest_bound_;
  bool from_extreme_;
  Index block_;
  Index group_;  // shrinks where a shift serves fewer eigenvalues than the settings hope

  Index locked_here_ = 0;    // since the shift moved
  Index locked_beyond_ = 0;  // those of them above the shift
  int idle_ = 0;             // iterations since a pair converged below the next mark
  int stagnant_ = 0;         // iterations since a residual fell
  double least_radius_ = kInfinity;
  int since_fresh_vectors_ = 0;
  int moves_ = 0;           // in a row, without gain
  int holes_ = 0;           // in a row
  int repairs_ = 0;         // in a row
  Index repair_block_ = 0;  // how many fresh vectors are on their way
  Index since_multiple_ = 0;
  Index most_found_ = 0;
  Index excess_repairs_ = 0;
  Index certified_at_repair_ = 0;
  int bisections_ = 0;
};

}  // namespace

template <class Scalar>
void sweep_slice(const Job<Scalar>& job, const Slice& slice, Index slice_number, Report& report) {
  if (slice.take == 0) return;
  const Index order = job.problem.order();
  if (job.settings.extreme && !is_extreme(slice.low, order) && !is_extreme(slice.high, order)) {
    throw InputError(
        "LOBPCG finds eigenvalues at an end of the spectrum, and these are inside it: use the "
        "method bplmr");
  }
  CountedSweep<Scalar>(job, slice, slice_number, report).run();
}

template void sweep_slice(const Job<double>&, const Slice&, Index, Report&);
template void sweep_slice(const Job<Complex>&, const Slice&, Index, Report&);

}  // namespace plmr
