#include "core/solve/counted_sweep.h"

#include <algorithm>
#include <cmath>

#include "core/solve/extraction.h"
#include "core/solve/ledger.h"
#include "core/solve/shift_rule.h"
#include "core/solve/tune.h"

namespace plmr {
namespace {

// Factorizations spent on placing one shift before iterating there anyway.
constexpr int kMostPlacements = 32;
constexpr int kMostInterpolations = 3;

// A residual that falls by this factor is progress.
const double kProgress = tune("PROGRESS", 0.3);

// Steps of inverse iteration that bring a missing vector out of a random one, its neighbours being
// deflated.
const int kRepairSteps = tune("RSTEPS", 4);

// Distances of a shift from the one Ritz value that it serves, as shares of the spacing.
const double kBesideTarget = tune("BESIDE", 1e-6);
const double kFarFromTarget = tune("FAR", 1e-4);

// Nearer than this to an eigenvalue, a solve is mostly rounding.
constexpr double kLeastRoundings = 1e3;

// Moves or fresh vectors that bring no eigenpair, before it takes a repair.
constexpr int kMostInARow = 3;

constexpr Index kWidestRepair = 32;

// Repairs halve the stretch that is short; this many take it down to rounding.
constexpr int kMostRepairs = 100;
constexpr int kMostInexactRepairs = 10;
constexpr int kMostShortfalls = 3;

// A single-precision factor is off by 2^29 roundings, which must be far below the spacing.
constexpr double kSingleRoundings = 1e3 * (1 << 29);

// Whether no eigenvalue lies beyond this cut, as T is definite there.
bool is_extreme(const Cut& cut, Index order) { return cut.negatives == 0 || cut.negatives == order; }

template <class Scalar>
int direction_of(const Job<Scalar>& job, const Slice& slice) {
  const Index order = job.problem.order();
  const bool starts_as_lobpcg = job.settings.published || job.settings.extreme;
  const bool from_top = is_extreme(slice.high, order) && (slice.skip > 0 || !is_extreme(slice.low, order));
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
                 problem_.turn(slice.domain)},
                number, report),
        engine_(window_.engine()),
        ledger_(problem_, slice, number, engine_, job.observer, report),
        from_extreme_(is_extreme(problem_.direction() > 0 ? slice.low : slice.high, problem_.order())),
        block_(settings_.block),
        group_(settings_.group) {}

  void run() {
    move_on();
    while (!ledger_.is_closed()) {
      track_progress(window_.iterate(aim()));
      if (!ledger_.advance()) restart_patience();
      if (ledger_.is_closed()) break;
      if (has_stalled()) {
        repair();
      } else if (has_hole()) {
        fill_hole();
      } else if (is_chasing()) {
        follow_target();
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
  Index trail() const { return group_ / 2; }
  Index lead() const { return group_ - trail(); }

  // Whether this shift must find what is missing below the next mark, as no later one is nearer.
  bool owes_next_mark() const {
    return next_mark().point <= window_.shift() ||
           (ledger_.ahead().size() == 1 && ledger_.missing(next_mark()) <= trail());
  }

  std::vector<double> open_values_ahead() const {
    std::vector<double> values = engine_.open_values();
    std::erase_if(values, [&](double value) { return value <= passed(); });
    return values;
  }

  Index visible_below(const Mark& mark) const {
    return std::ranges::count_if(open_values_ahead(), [&](double v) { return v < mark.point; });
  }

  Aim aim() const {
    Aim aim{passed(), passed(), std::clamp(ledger_.missing(next_mark()), block_, std::max(block_, repair_block_)), {passed(), ledger_.ahead().back().point}};
    // A Ritz value may be coming up from below.
    aim.searching = holes_ > 0 || repairs_ > 0;
    if (aim.searching) aim.least -= (next_mark().point - passed()) / 8;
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
    locked_here_ += std::ssize(locked);
    locked_beyond_ += std::ranges::count_if(locked, [&](double v) { return v > window_.shift(); });
    for (const double value : locked) match_block_to_multiplicity(value);
    const bool gained = std::ranges::any_of(locked, [&](double value) {
      return value > passed() && value < next_mark().point;
    });
    if (!gained) return;
    restart_patience();
    // Pairs that were unlocked and have converged again are no gain.
    if (ledger_.found() <= most_found_) return;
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
    if (copies > block_) block_ = std::min(copies, settings_.block + (settings_.block + 2) / 3);
    if (++since_multiple_ > 8 * settings_.block) block_ = settings_.block;
  }

  bool has_stalled() const {
    return stagnant_ >= settings_.patience || idle_ >= 8 * settings_.patience || holes_ > kMostInARow ||
           moves_ > kMostInARow;
  }

  // The block has gone past the next mark although eigenvalues are missing below it.
  bool has_hole() const {
    if (engine_.active().empty() && idle_ > 0) return true;
    if (!owes_next_mark() || since_fresh_vectors_ < (settings_.exact ? 2 : settings_.patience / 2)) return false;
    const Index missing = ledger_.missing(next_mark());
    const Index visible = visible_below(next_mark());
    return visible < missing && (visible == 0 ? idle_ > 0 || locked_beyond_ > 0 : visible < block_ && locked_beyond_ > 0 && idle_ > 0);
  }

  bool has_outrun_shift() const {
    if (owes_next_mark()) return false;
    if (follows_paper()) return locked_here_ >= settings_.group;
    return (locked_here_ > 0 && locked_beyond_ >= trail()) || idle_ >= tune("IDLE", settings_.patience - 1);
  }

  // Copies of a multiple eigenvalue beyond the block's width appear only from fresh vectors.
  void fill_hole() {
    ++holes_;
    ++report_.statistics.repairs;
    tune_count("hole");
    if (ledger_.unwanted() > kWidestRepair) fence_cluster();
    if (!ledger_.is_closed()) add_fresh_vectors();
  }

  void add_fresh_vectors() {
    const Index unseen = ledger_.missing(next_mark()) - visible_below(next_mark());
    const Index most = owes_next_mark() ? kWidestRepair : block_;
    const Index count = std::clamp<Index>(unseen, 1, most);
    engine_.add_fresh_vectors(count, kRepairSteps);
    since_fresh_vectors_ = 0;
    repair_block_ = std::max(repair_block_, count);
  }

  // Counts just outside the highest value found, so that the unwanted copies can be left out.
  void fence_cluster() {
    const auto places = engine_.locked().open_between(passed(), next_mark().point);
    if (places.empty()) return;
    const LockedPair<Scalar>& pair = engine_.locked()[places.back()];
    const double value = pair.value;
    const double margin = 3 * pair.quality.margin();
    if (std::abs(value - fenced_) <= margin) return;
    fenced_ = value;
    count_at(value - margin);
    count_at(value + margin);
    ledger_.advance();
    window_.move_to(window_.shift());
  }

  std::optional<Mark> count_at(double point) {
    const std::optional<Index> negatives = window_.inverse().count_negatives(point);
    return negatives ? ledger_.record(point, *negatives) : std::nullopt;
  }

  // Counts at the point, or near it if that count is not to be trusted. Returns where.
  double count_near(double point, std::optional<Mark>& mark) {
    const double low = std::max(passed(), 2 * point - ledger_.ahead().back().point);
    for (double nudge = 1e-4; !(mark = count_at(point)) && nudge < 0.5; nudge *= 16) {
      point -= nudge * (point - low);
    }
    return point;
  }

  void move_on() {
    ++moves_;
    group_ = std::min(group_ + (group_ + 3) / 4, settings_.group);
    follows_paper() && (from_extreme_ || ledger_.found() > 0) ? move_as_published() : move_ahead(lead());
  }

  // Where a factorization costs no more than a solve, or as a repair.
  bool is_chasing() const {
    if (!settings_.exact || engine_.active().empty()) return false;
    if (repairs_ == 0) return settings_.group == 1 && !follows_paper() && (holes_ == 0 || visible_below(next_mark()) > 0);
    return engine_.active().front().value < next_mark().point;
  }

  // The shift keeps up with the Ritz value, which
  // then converges as in Rayleigh functional iteration.
  void follow_target() {
    const double value = engine_.active().front().value;
    std::vector<double> others = engine_.open_values();
    for (const double locked : engine_.locked().values()) others.push_back(locked);
    double spacing = 0;
    for (const Index k : nearest_values(others, value, -kInfinity, 3)) spacing = std::abs(others[k] - value);
    const double rounding = engine_.convergence().predict(engine_.active().front()).rounding;
    spacing = std::max(spacing, kLeastRoundings * rounding / kBesideTarget);
    const double shift = value + kBesideTarget * spacing;
    const bool is_near = std::abs(value - window_.shift()) < kFarFromTarget * spacing;
    if (is_near || !(shift > passed() && shift < ledger_.ahead().back().point)) return;
    count_at(shift);
    ledger_.advance();
    window_.move_to(window_.inverse().is_singular() ? window_.shift() : shift);
  }

  void move_as_published() {
    const bool starting = from_extreme_ && ledger_.found() < settings_.behind;
    window_.set_lobpcg(settings_.extreme || starting);
    std::vector<double> found = engine_.locked().values();
    std::erase_if(found, [&](double value) { return value >= ledger_.ahead().back().point; });
    const double shift = published_shift(found).value_or(passed());
    if (shift > passed()) count_at(shift);
    settle_at(shift);
  }

  // Ritz values propose the shift, and its count pulls it back if it is too far ahead.
  void move_ahead(Index lead) {
    const Index most_pending = 2 * lead + block_;
    const std::vector<double> ahead = open_values_ahead();
    std::vector<double> behind = engine_.locked().values();
    if (!ahead.empty()) std::erase_if(behind, [&](double value) { return value >= ahead.front(); });
    const std::optional<double> proposal = shift_among(ahead, lead, behind);

    double shift = proposal.value_or(kInfinity);
    double boldness = 1;
    Index last_pending = 0;
    int unchanged = 0;
    for (int attempt = 0; attempt < kMostPlacements && !ledger_.is_closed(); ++attempt) {
      const auto too_far = [&](const Mark& mark) { return ledger_.missing(mark) > most_pending; };
      const Mark bound = *std::find_if(ledger_.ahead().begin(), ledger_.ahead().end() - 1, too_far);
      const bool guided = !ahead.empty() && ahead.front() > passed() && ahead.front() < bound.point;
      if (!(shift > passed() && shift < bound.point) || attempt > 0) {
        const double low = guided ? ahead.front() : passed();
        const double share = boldness * double(lead) / double(std::max<Index>(ledger_.missing(bound), 1));
        shift = attempt <= kMostInterpolations ? low + std::min(share, 0.5) * (bound.point - low)
                                              : middle({low, bound.point});
      }
      std::optional<Mark> mark;
      shift = count_near(shift, mark);
      if (!mark) break;
      const Index pending = ledger_.missing(*mark);
      ledger_.advance();
      if (pending > most_pending) {
        // Pulling back toward a Ritz value gains nothing where they are all one cluster.
        if (pending == last_pending && (guided || ++unchanged > kMostInterpolations * 2)) break;
        boldness = pending == last_pending ? boldness / 8 : 1;
      } else if (pending > 0 || guided) {
        break;
      } else {
        boldness = std::max(4 * boldness, 4.0);
      }
      if (pending > 0) last_pending = pending;
    }
    settle_at(shift);
  }

  void settle_at(double shift) {
    ledger_.advance();
    if (ledger_.is_closed()) return;
    if (window_.inverse().is_singular()) shift = passed();
    window_.move_to(shift, tolerates_single_precision());
    locked_here_ = 0;
    locked_beyond_ = 0;
    restart_patience();
  }

  bool tolerates_single_precision() const {
    const LockedPairs<Scalar>& locked = engine_.locked();
    if (!settings_.single_precision || repairs_ > 0 || locked.size() < 2) return false;
    const LockedPair<Scalar>& last = locked[locked.size() - 1];
    const double spacing = (last.value - locked[0].value) / double(locked.size() - 1);
    return tune("SGUARD", 1) * kSingleRoundings * last.quality.rounding < spacing;
  }

  // Each repair in a row adds a stronger remedy to a new shift in the stretch that is short.
  void repair() {
    ++repairs_;
    ++report_.statistics.repairs;
    tune_count("repair");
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
    if (repairs_ >= 4) engine_.convergence().set_rounding_slack(std::min(std::pow(2.0, repairs_ - 3), 1e4));
    current.refine = settings_.refine || repairs_ % 6 >= 4;
    if (repairs_ % 16 == 15) engine_.locked().unlock_open();
    if (!settings_.exact) current.depth = std::min(2 * current.depth, std::max(32, current.depth));

    const Index visible = visible_below(next_mark());
    const bool unseen = visible < ledger_.missing(next_mark());
    if (visible > 0 ? repairs_ % 3 != 0 : repairs_ == 1 && !owes_next_mark()) {
      move_ahead(1);
    } else {
      std::optional<Mark> mark;
      settle_at(count_near(middle({passed(), next_mark().point}), mark));
    }
    if (!ledger_.is_closed() && unseen && (repairs_ > 1 || engine_.active().empty())) add_fresh_vectors();
  }

  const Settings& settings_;
  Report& report_;
  OrientedProblem<Scalar> problem_;
  Window<Scalar> window_;
  Bplmr<Scalar>& engine_;
  Ledger<Scalar> ledger_;
  bool from_extreme_;
  Index block_;
  Index group_;  // shrinks where a shift serves fewer eigenvalues than the settings hope

  Index locked_here_ = 0;    // since the shift moved
  Index locked_beyond_ = 0;  // those of them above the shift
  int idle_ = 0;             // iterations since a pair converged below the next mark
  int stagnant_ = 0;         // iterations since a residual fell
  double least_radius_ = kInfinity;
  int since_fresh_vectors_ = 0;
  int moves_ = 0;    // in a row, without gain
  int holes_ = 0;    // in a row
  int repairs_ = 0;  // in a row
  Index repair_block_ = 0;  // how many fresh vectors are on their way
  Index since_multiple_ = 0;
  Index most_found_ = 0;
  double fenced_ = kInfinity;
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
