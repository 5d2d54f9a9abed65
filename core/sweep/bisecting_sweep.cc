#include "core/sweep/bisecting_sweep.h"

#include <algorithm>
#include <cmath>

#include "core/count/count_table.h"
#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/sweep/lanczos_search.h"

namespace plmr {
namespace {

using counting::RankedCount;
using Bracket = std::array<RankedCount, 2>;

// A solve in double precision turns a vector by about rounding / spacing, which matters most
// where vectors must be orthogonal.
constexpr double kRoundingsWithMass = 1e8;
constexpr double kRoundingsWithoutMass = 1e5;

// Inverse iteration starts once the room around a bracket is this many times its width, and each
// step then gains as much. Each further round narrows the bracket by the second factor.
constexpr double kRoomPerWidth = 32;
constexpr double kNarrowing = 1e3;
constexpr int kMostRounds = 3;
constexpr int kMostSteps = 14;
constexpr int kMostDivisions = 200;

// Then the rest of the slice is given up.
constexpr std::size_t kMostFailures = 3;

Index size_of(const Bracket& bracket) { return bracket[1].below - bracket[0].below; }
Interval extent_of(const Bracket& bracket) { return {bracket[0].shift(), bracket[1].shift()}; }

template <class Scalar>
class BisectingSweep {
 public:
  BisectingSweep(const SolveContext<Scalar>& job, Census<Scalar>& census,
                 SliceChecker<Scalar>& checker, Index number, Report& report)
      : job_(job),
        census_(census),
        checker_(checker),
        number_(number),
        report_(report),
        start_(checker.rest()),
        form_(Linearization<Scalar>::of(start_.type, start_.domain, census)),
        table_(counting::stretch_of(start_, census.counter()), census.counter(), findings_) {}

  void run(Index count) {
    const Index until = start_.skip + std::min(count, start_.take);
    const Index widest = widest_stretch();
    for (Index most = widest; !checker_.is_done() && first() < until;) {
      const Index before = first();
      if (most > 1) most = solve_stretch(std::min(first() + most, until));
      if (first() == before && most <= 1) solve_narrowly();
      if (first() > before) most = std::min(2 * std::max<Index>(most, 1), widest);
      report_doubts();
      if (failures_ >= kMostFailures && !checker_.is_done()) {
        checker_.pass_over(rest().low, rest().high);
      }
    }
  }

 private:
  const Slice& rest() const { return checker_.rest(); }
  Index rank_of(const Cut& cut) const {
    return start_.type * (start_.low.negatives - cut.negatives);
  }
  Index first() const { return rank_of(rest().low) + rest().skip; }
  Index end() const { return first() + rest().take; }

  Index widest_stretch() {
    if (!form_) return 1;
    const auto columns = [&](Index wanted) {
      return lanczos_columns(wanted + wanted / 4 + 8, job_.problem.order(), form_->parts(), false,
                             kIsComplex<Scalar>, job_.settings.factor);
    };
    Index most = kMostAtOneShift;
    while (most > 1 && !census_.inverse().memory().can_hold(columns(most))) most /= 2;
    return most;
  }

  void report_doubts() {
    for (const counting::Finding& doubt : findings_.doubts) report_.reasons.push_back(doubt.text);
    findings_.doubts.clear();
  }

  // Passes over the unwanted eigenvalues below the bracket.
  void start_at(const RankedCount& low) {
    if (low.below > rank_of(rest().low))
      checker_.pass_over(rest().low, table_.outermost(low, -1).count.cut);
  }

  // The cut that ends a segment: half way into the room, to leave as much for the next.
  Cut seam_above(const RankedCount& high, double top, double wanted_room) {
    const RankedCount outer = table_.make_room(high, 1, top, wanted_room);
    if (high.below >= end()) return outer.count.cut;
    return {std::max(middle({top, outer.shift()}), top), outer.count.cut.negatives};
  }

  bool move_into(Interval extent) {
    for (const double share : {0.4817, 0.5391, 0.4243}) {
      const double shift = std::lerp(extent.low, extent.high, share);
      if (census_.counter().at(shift).clear) return census_.move_to(shift);
    }
    return census_.move_to(std::lerp(extent.low, extent.high, 0.4817));
  }

  // Lanczos on the eigenvalues from the first wanted to about `last`. Returns how many to try next.
  Index solve_stretch(Index last) {
    const Index wanted = last - first();
    const Index roomy = wanted + wanted / 4 + 8;
    // The planner has trimmed the slice as a whole.
    const bool untouched = table_.entries().size() == 2 || (tries_ == 0 && last == end());
    ++tries_;
    Bracket bracket = table_.known_bracket(first(), last);
    if (!untouched || size_of(bracket) > roomy) bracket = table_.trim(first(), last);
    if (size_of(bracket) > roomy) {
      const RankedCount before_cluster = table_.known_bracket(last - 1, last)[0];
      if (before_cluster.below > first()) bracket[1] = before_cluster;
    }
    const Interval cuts = {std::max(bracket[0].shift(), rest().low.shift), bracket[1].shift()};
    if (size_of(bracket) > roomy || table_.is_fence(bracket[0], bracket[1]) || !move_into(cuts)) {
      return 1;
    }
    start_at(bracket[0]);
    if (search(bracket, cuts)) return std::max(wanted, size_of(bracket));
    ++census_.statistics().repairs;
    return std::min(wanted, size_of(bracket)) / 2;
  }

  bool search(const Bracket& bracket, Interval cuts) {
    const double shift = census_.inverse().shift().value();
    const double spacing = width(cuts) / double(size_of(bracket));
    const bool refined = (form_->has_mass() ? kRoundingsWithMass : kRoundingsWithoutMass) *
                             census_.counter().at(shift).rounding >
                         spacing;
    LanczosSearch<Scalar> search(job_, census_, *form_, {middle(cuts)}, size_of(bracket), refined,
                                 number_);
    const Segment<Scalar> outline = checker_.segment(rest().low, bracket[1].count.cut, {});
    const bool joins_above = outline.joins_above && form_->has_mass();
    Interval seams = {outline.joins_below && form_->has_mass() ? rest().low.shift : -kInfinity,
                      joins_above ? cuts.high : kInfinity};
    if (!search.fill(cuts, seams, size_of(bracket))) return false;
    double top = cuts.low;
    for (const auto& ritz : search.ritz_values()) {
      if (contains(cuts, ritz.value)) top = std::max(top, ritz.value);
    }
    const Cut high = seam_above(bracket[1], top, outline.joins_above ? spacing / 50 : 0);
    if (joins_above) seams.high = high.shift;
    if (!(high.shift > top) || !search.fill(cuts, seams, size_of(bracket))) return false;
    return search
        .present(cuts, seams,
                 [&](const Candidates<Scalar>& pairs) {
                   return checker_.submit(checker_.segment(rest().low, high, pairs));
                 })
        .passed();
  }

  // Divides the first wanted eigenvalue's bracket until it is a fence, or holds that one alone and
  // is narrow against the room around it.
  Bracket isolate(double room_per_width, bool through_fences = false) {
    for (int step = 0;; ++step) {
      const Bracket bracket = table_.known_bracket(first(), first() + 1);
      const Interval extent = extent_of(bracket);
      const auto room = [&](int side) {
        const RankedCount& entry = bracket[side < 0 ? 0 : 1];
        return std::abs(table_.outermost(entry, side).shift() - entry.shift());
      };
      const bool narrow =
          size_of(bracket) == 1 && std::min(room(-1), room(1)) >= room_per_width * width(extent);
      if (narrow || step == kMostDivisions ||
          !table_.divide(bracket[0], bracket[1], through_fences)) {
        return table_.known_bracket(first(), first() + 1);
      }
    }
  }

  Index wanted_in(const Bracket& bracket) const {
    return std::min(bracket[1].below, end()) - first();
  }

  // Of a large cluster only the wanted copies are computed.
  bool is_partial(const Bracket& bracket) const {
    // Zeros differ by the input's digits, so up to a point they are worth telling apart.
    const Index spare = contains(extent_of(bracket), 0) ? kMostAtOneShift : 8;
    return size_of(bracket) > 2 * wanted_in(bracket) + spare;
  }

  Examination converge(const Bracket& bracket, bool settles_anyway) {
    const Interval fence = extent_of(bracket);
    table_.make_room(bracket[0], -1, middle(fence), kInfinity);
    start_at(bracket[0]);
    Cut high = seam_above(bracket[1], middle(fence), kInfinity);
    high.shift = std::max(high.shift, fence.high);

    const Index count = is_partial(bracket) ? wanted_in(bracket) : size_of(bracket);
    census_.inverse().memory().hold(count + 80, "a multiple eigenvalue");
    const bool from_below = fence.low - rest().low.shift > high.shift - fence.high;
    const double shift = from_below ? fence.low : fence.high;
    InverseIteration<Scalar> iteration(census_.inverse(), start_.type, fence, count,
                                       job_.options.seed + first());
    if (census_.move_to(shift)) {
      job_.observer.on_shift(number_, shift);
      const double room = std::min(fence.low - rest().low.shift, high.shift - fence.high);
      const double steps = std::log(kEpsilon) / std::log(width(fence) / (width(fence) + room));
      for (int step = 0; step < kMostSteps && (room <= 0 || step < 1 + steps); ++step)
        iteration.step();
    }
    const Segment<Scalar> segment =
        checker_.segment(rest().low, high, iteration.candidates(),
                         Interval{std::max(fence.low, rest().low.shift), fence.high});
    Examination examination = checker_.examine(segment);
    if (examination.passed() || settles_anyway) checker_.settle(segment, examination);
    return examination;
  }

  // Zeros that are not all computed have the width of their fence for an error.
  void narrow_zeros_if_divided(const Bracket& bracket) {
    const std::optional<counting::ZeroFence>& zeros = census_.counter().knowledge().zeros;
    if (!zeros || !zeros->holds(extent_of(bracket)) || !is_partial(bracket)) return;
    const double above = table_.make_room(bracket[1], 1, 0, kInfinity).shift();
    const double reach = job_.demands.relative_error * above / 8;
    if (magnitude(extent_of(bracket)) <= 2 * reach) return;
    counting::narrow_zeros(reach, census_.counter());
    table_.gather_zeros();
  }

  void solve_narrowly() {
    narrow_zeros_if_divided(isolate(kRoomPerWidth));
    double room_per_width = kRoomPerWidth;
    for (int round = 1; round <= kMostRounds; ++round, room_per_width *= kNarrowing) {
      const Bracket bracket = isolate(room_per_width, round > 1 && !has_mass(job_.problem, start_));
      const bool is_last = round == kMostRounds || (has_mass(job_.problem, start_) &&
                                                    table_.is_fence(bracket[0], bracket[1]));
      if (converge(bracket, false).passed()) return;
      ++census_.statistics().repairs;
      if (!is_last) continue;
      // Inverse iteration is slow in a cluster that has no room around it.
      const Interval cuts = {std::max(bracket[0].shift(), rest().low.shift), bracket[1].shift()};
      const bool is_short = form_ && size_of(bracket) <= kMostAtOneShift;
      if (is_short && move_into(cuts) && search(bracket, cuts)) return;
      if (converge(bracket, true).passed()) return;
      break;
    }
    ++failures_;
  }

  const SolveContext<Scalar>& job_;
  Census<Scalar>& census_;
  SliceChecker<Scalar>& checker_;
  Index number_;
  Report& report_;
  Slice start_;  // the table's ranks count from its low cut
  std::optional<Linearization<Scalar>> form_;
  counting::Findings findings_;
  counting::CountTable table_;
  int tries_ = 0;
  std::size_t failures_ = report_.shortfalls.size();
};

}  // namespace

template <class Scalar>
void sweep_by_bisection(const SolveContext<Scalar>& job, Census<Scalar>& census,
                        SliceChecker<Scalar>& checker, Index count, Index number, Report& report) {
  BisectingSweep<Scalar>(job, census, checker, number, report).run(count);
}

template void sweep_by_bisection(const SolveContext<double>&, Census<double>&,
                                 SliceChecker<double>&, Index, Index, Report&);
template void sweep_by_bisection(const SolveContext<Complex>&, Census<Complex>&,
                                 SliceChecker<Complex>&, Index, Index, Report&);

}  // namespace plmr
