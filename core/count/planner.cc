#include "core/count/planner.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>

#include "core/count/census.h"
#include "core/count/ends.h"
#include "core/count/nearest.h"
#include "core/count/slicing.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/problem/reduction.h"

namespace plmr {
namespace counting {
namespace {

// A problem with a thousand poles should not bury its answer under them.
constexpr std::size_t kMostRemarks = 12;

// Where the selection looks. An infinite end of an interval stands for that end of the domain.
Interval region_of(const Selection& selection, Interval domain, Counter& counter,
                   Findings& findings) {
  using Kind = Selection::Kind;
  if (selection.kind == Kind::kInterval) {
    const auto [low, high] = selection.interval;
    return {std::isfinite(low) ? low : domain.low, std::isfinite(high) ? high : domain.high};
  }
  if (selection.kind == Kind::kAbove && selection.target >= domain.low) {
    domain.low = shift_beyond(selection.target, 1, counter, findings);
  }
  if (selection.kind == Kind::kBelow && selection.target <= domain.high) {
    domain.high = shift_beyond(selection.target, -1, counter, findings);
  }
  return domain;
}

std::vector<std::string> remarks_within(const std::vector<Finding>& findings, Interval reach) {
  std::vector<std::string> remarks;
  Index left_out = 0;
  for (const Finding& finding : findings) {
    if (finding.place.high < reach.low || finding.place.low > reach.high) continue;
    if (std::ranges::count(remarks, finding.text) > 0) continue;
    if (remarks.size() < kMostRemarks) {
      remarks.push_back(finding.text);
    } else {
      ++left_out;
    }
  }
  if (left_out > 0) remarks.push_back("and " + std::to_string(left_out) + " more of the kind");
  return remarks;
}

class Planner {
 public:
  Planner(const Selection& selection, const PlanOptions& options, Interval domain, Counter& counter)
      : selection_(selection),
        options_(options),
        counter_(counter),
        region_(region_of(selection, domain, counter, findings_)) {}

  Plan run() {
    const std::vector<Stretch> stretches =
        width(region_) < 0 ? std::vector<Stretch>() : survey(region_, counter_, findings_);
    for (const Stretch& stretch : stretches) {
      tables_.emplace_back(stretch, counter_, findings_);
      total_ += stretch.count();
    }
    plan_.expected = is_interval() ? total_ : selection_.count;
    if (plan_.expected > total_) refuse_count();
    Index first = first_wanted();
    for (CountTable& table : tables_) {
      add_slices(table, std::max<Index>(first, 0), std::min(first + plan_.expected, table.count()));
      first -= table.count();
    }
    conclude();
    return plan_;
  }

 private:
  bool is_interval() const { return selection_.kind == Selection::Kind::kInterval; }

  bool is_from_low_end() const {
    return selection_.kind == Selection::Kind::kLowest ||
           selection_.kind == Selection::Kind::kAbove;
  }
  bool is_from_high_end() const {
    return selection_.kind == Selection::Kind::kHighest ||
           selection_.kind == Selection::Kind::kBelow;
  }

  [[noreturn]] void refuse_count() const {
    std::string message = eigenvalues_text(selection_.count) +
                          " asked for, but the problem has only " + std::to_string(total_);
    if (selection_.kind == Selection::Kind::kAbove || selection_.kind == Selection::Kind::kBelow) {
      message += (is_from_low_end() ? " above " : " below ") + number_text(selection_.target);
    } else if (std::isfinite(region_.low) || std::isfinite(region_.high)) {
      message += " in its domain " + interval_text(region_);
    } else if (total_ < counter_.terms().order()) {
      message += " that are finite";
    }
    if (!findings_.doubts.empty()) {
      message += ", as far as they can be counted: " + findings_.doubts.front().text;
    }
    throw InputError(message);
  }

  Index first_wanted() {
    if (is_from_high_end()) return total_ - plan_.expected;
    if (selection_.kind != Selection::Kind::kNear) return 0;
    return first_of_nearest(tables_, selection_.target, selection_.count, options_.eigenvalues_of,
                            counter_, findings_);
  }

  void add_slices(CountTable& table, Index first, Index last) {
    if (first >= last) return;
    const Index slices = options_.slices > 0 ? std::min(options_.slices, plan_.expected)
                                             : suitable_slices(plan_.expected, options_.threads);
    // Rounding the running total shares the slices out among the stretches.
    const auto share = [&](Index taken) {
      return (slices * taken + plan_.expected / 2) / plan_.expected;
    };
    const Index parts = std::max<Index>(1, share(taken_ + last - first) - share(taken_));
    const auto [low, high] = table.bracket(first, last, is_interval());
    std::vector<RankedCount> cuts = dividing_counts(table, first, last, parts, counter_);
    cuts.insert(cuts.begin(), low);
    cuts.push_back(high);
    for (std::size_t i = 1; i < cuts.size(); ++i) {
      Slice slice = table.slice(cuts[i - 1], cuts[i], first, last);
      slice.first_index = taken_;
      taken_ += slice.take;
      plan_.slices.push_back(slice);
    }
  }

  // Where an eigenvalue that the counts missed would have belonged to the answer.
  Interval reach() const {
    if (is_interval()) return kWholeLine;
    if (is_from_low_end()) return {-kInfinity, plan_.interval.high};
    if (is_from_high_end()) return {plan_.interval.low, kInfinity};
    const double target = selection_.target;
    const double radius = magnitude({plan_.interval.low - target, plan_.interval.high - target});
    return hull(plan_.interval, {target - radius, target + radius});
  }

  // The lowest eigenvalues of a buckling pencil are seldom what was meant.
  void note_far_negative_end() {
    if (selection_.kind != Selection::Kind::kLowest || !counter_.terms().is_linear()) return;
    if (tables_.size() < 2 || tables_.back().count() == 0 || plan_.interval.high >= 0) return;
    findings_.notes.push_back({kWholeLine,
                               "these are the most negative eigenvalues of an indefinite pencil. "
                               "For the lowest buckling factors, ask for the eigenvalues above 0"});
  }

  void conclude() {
    plan_.interval = region_;
    if (!plan_.slices.empty()) {
      const Interval cut = {plan_.slices.front().low.shift, plan_.slices.back().high.shift};
      const Interval counted = {tables_.front().entries().front().shift(),
                                tables_.back().entries().back().shift()};
      plan_.interval =
          is_interval() && std::isfinite(width(region_)) ? hull(region_, counted) : cut;
    }
    std::erase_if(findings_.assumed,
                  [&](Interval place) { return width(intersection(place, reach())) < 0; });
    if (!findings_.assumed.empty()) {
      plan_.basis = Basis::kAssumed;
      const Interval place = hull(findings_.assumed.front(), findings_.assumed.back());
      findings_.notes.push_back({place, "the type of the eigenvalues in " + interval_text(place) +
                                            " was observed, not proved"});
    }
    if (plan_.basis == Basis::kAssumed && plan_.expected == 0) {
      findings_.doubts.push_back(
          {region_, "the counts show no eigenvalue in " + interval_text(region_) +
                        ", but eigenvalues of opposite types cancel in them, and it could not be "
                        "proved that there are none"});
    }
    note_far_negative_end();
    plan_.selection = selection_;
    plan_.notes = remarks_within(findings_.notes, reach());
    plan_.doubts = remarks_within(findings_.doubts, reach());
  }

  const Selection& selection_;
  const PlanOptions& options_;
  Counter& counter_;
  Findings findings_;
  Interval region_;
  std::vector<CountTable> tables_;
  Index total_ = 0;
  Index taken_ = 0;
  Plan plan_;
};

}  // namespace
}  // namespace counting

Plan make_plan(const Selection& selection, const std::optional<Interval>& domain,
               const PlanOptions& options, counting::Counter& counter) {
  validate(selection);
  if (options.slices < 0) throw InputError("the number of slices must not be negative");
  return counting::Planner(selection, options, domain.value_or(kWholeLine), counter).run();
}

template <class Scalar>
Plan make_plan(const Problem<Scalar>& problem, const Selection& selection,
               const PlanOptions& options, Context& context, Statistics& statistics) {
  const int threads = std::max(options.threads, 1);
  Census<Scalar> census(problem, {.threads = threads}, context, statistics, threads);
  Plan plan = make_plan(selection, problem.domain(), options, census.counter());
  plan.fingerprint = problem.fingerprint();
  return plan;
}

template <class Scalar>
Cut cut_near(const Problem<Scalar>& problem, const Slice& slice, double shift, Context& context,
             Statistics& statistics, const FactorLimits& limits) {
  const auto reduction = problem.reduction();
  ShiftedInverse<Scalar> inverse(reduction ? reduction->problem() : problem, limits, context,
                                 statistics);
  constexpr int kMostTries = 16;
  const Interval extent = {slice.low.shift, slice.high.shift};
  const double spacing = width(extent) / static_cast<double>(slice.count() + 1);
  shift = std::clamp(shift, extent.low, extent.high);
  // Where eigenvalues are much denser than the slice's mean, the widest gap seen has to do.
  counting::Count widest = {.cut = slice.low};
  double offset = 0;
  for (int attempt = 0; attempt < kMostTries; ++attempt) {
    const double point = shift + offset;
    offset = attempt == 0 ? 0.11 * spacing : -1.4 * offset;
    if (!(extent.low < point && point < extent.high)) continue;
    const counting::Count probe = counting::count_at(point, Precision::kDouble, inverse);
    const Index below = slice.type * (slice.low.negatives - probe.cut.negatives);
    if (below < 0 || below > slice.count() || !counting::lies_in_gap(probe, 0)) continue;
    if (counting::lies_in_gap(probe, spacing)) return probe.cut;
    if (probe.distance > widest.distance) widest = probe;
  }
  return widest.cut;
}

template Plan make_plan(const Problem<double>&, const Selection&, const PlanOptions&, Context&,
                        Statistics&);
template Plan make_plan(const Problem<Complex>&, const Selection&, const PlanOptions&, Context&,
                        Statistics&);
template Cut cut_near(const Problem<double>&, const Slice&, double, Context&, Statistics&,
                      const FactorLimits&);
template Cut cut_near(const Problem<Complex>&, const Slice&, double, Context&, Statistics&,
                      const FactorLimits&);

}  // namespace plmr
