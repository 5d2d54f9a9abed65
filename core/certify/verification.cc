#include "core/certify/verification.h"

#include <algorithm>
#include <cmath>

#include "core/certify/slice_checker.h"
#include "core/count/count_table.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

constexpr std::size_t kMostInSegment = 48;

// Counts spent on narrowing the stretches that are short.
constexpr int kMostLocatingCounts = 8;

// Values this near are not told apart by a cut.
constexpr double kRelativeGap = 1e-6;

struct Given {
  double value = 0;
  Index column = 0;
};

// One list for each slice, and a last one for the vectors that belong to none. A vector of a
// quadratic has a Rayleigh functional of each type; the one with the smaller residual is its value.
template <class Scalar>
std::vector<std::vector<Given>> sort_into_slices(const Plan& plan,
                                                 const VectorSource<Scalar>& source,
                                                 Census<Scalar>& census) {
  const Problem<Scalar>& problem = census.problem();
  const Index terms = std::ssize(problem.terms());
  std::vector<std::vector<Given>> lists(plan.slices.size() + 1);
  std::vector<double> forms(terms);
  std::vector<double> coefficients(terms);
  Block<Scalar> work(problem.order(), 2);
  const View<Scalar> vector = work.columns(0, 1);
  const View<Scalar> residual = work.columns(1, 1);
  for (Index column = 0; column < source.count; ++column) {
    census.context().poll();
    read_vector(source, column, vector);
    std::ranges::fill(coefficients, 0);
    apply_compensated<Scalar>(problem, {coefficients.data(), terms, 1, terms}, vector, {}, residual,
                              {forms.data(), terms, 1, terms});
    std::size_t best = plan.slices.size();
    double least = kInfinity;
    double value =
        problem.rayleigh_functional(forms, 0, problem.domain().value_or(kWholeLine)).value_or(NAN);
    for (std::size_t k = 0; k < plan.slices.size(); ++k) {
      const Interval cuts = {plan.slices[k].low.shift, plan.slices[k].high.shift};
      const std::optional<double> root = problem.rayleigh_functional(forms, middle(cuts), cuts);
      if (!root) continue;
      problem.evaluate(*root, coefficients, {});
      apply_combination<Scalar>(problem, coefficients, vector, residual);
      double square = 0;
      squared_norms<Scalar>(residual, {}, {&square, 1});
      const double size = square == 0 ? 0 : std::sqrt(square) / problem.magnitude(*root);
      if (!(size < least)) continue;
      least = size;
      best = k;
      value = *root;
    }
    lists[best].push_back({value, column});
  }
  for (std::size_t k = 0; k < plan.slices.size(); ++k)
    std::ranges::stable_sort(lists[k], {}, &Given::value);
  return lists;
}

template <class Scalar>
class SliceVerifier {
 public:
  SliceVerifier(const Assignment& assignment, std::span<const Given> given,
                const VectorSource<Scalar>& source, Census<Scalar>& census, const Demands& demands,
                Observer& observer, Report& report)
      : slice_(assignment.slice),
        given_(given),
        source_(source),
        census_(census),
        report_(report),
        checker_(assignment, census, demands, observer, report),
        table_(counting::stretch_of(slice_, census.counter()), census.counter(), findings_) {}

  // Adds the vectors that lie outside the selection to `outside`.
  void run(std::vector<Given>& outside) {
    const auto low = table_.cut_at_rank(slice_.skip);
    const auto high = table_.cut_at_rank(slice_.skip + slice_.take);
    const Cut start = cut_outside(low[0], -1);
    const Cut end = cut_outside(high[1], 1);
    if (start.shift > slice_.low.shift) checker_.pass_over(slice_.low, start);

    // Where the selection cuts through a multiple eigenvalue, any of its copies will do.
    if (low[0].below != low[1].below) {
      const bool is_all = low[1].below >= slice_.skip + slice_.take;
      settle_copies(low, is_all ? end : seam_beside(low[1], 1));
    }
    if (!checker_.is_done() && high[0].below != high[1].below) {
      if (high[0].count.cut.negatives != checker_.rest().low.negatives)
        settle(seam_beside(high[0], -1));
      settle_copies(high, end);
    }
    if (!checker_.is_done()) settle(end);
    for (const Given& one : given_) {
      if (one.value <= start.shift || one.value >= end.shift) outside.push_back(one);
    }
    for (const counting::Finding& doubt : findings_.doubts) report_.reasons.push_back(doubt.text);
  }

 private:
  // With room beyond the nearest vector given, whose enclosure may be wide.
  Cut cut_outside(const counting::RankedCount& entry, int side) {
    double nearest = side < 0 ? kInfinity : -kInfinity;
    for (const Given& one : given_) {
      if (side * (entry.shift() - one.value) > 0 && side * (one.value - nearest) > 0)
        nearest = one.value;
    }
    if (!std::isfinite(nearest)) return entry.count.cut;
    const double spacing = (slice_.high.shift - slice_.low.shift) / double(slice_.count());
    return table_.make_room(entry, side, nearest, spacing / 50).count.cut;
  }

  Cut seam_beside(const counting::RankedCount& entry, int side) {
    const double point = entry.shift() - side * entry.count.distance;
    const double outer = table_.make_room(entry, side, point, kInfinity).shift();
    return {middle(hull(exactly(entry.shift()), exactly(outer))), entry.count.cut.negatives};
  }

  std::span<const Given> given_below(double shift) const {
    return {std::ranges::upper_bound(given_, checker_.rest().low.shift, {}, &Given::value),
            std::ranges::lower_bound(given_, shift, {}, &Given::value)};
  }

  void settle_copies(const std::array<counting::RankedCount, 2>& fence, const Cut& high) {
    examine_up_to(high, Interval{fence[0].shift(), fence[1].shift()}, true);
  }

  bool examine_up_to(const Cut& high, std::optional<Interval> fence, bool settles_anyway) {
    const std::span<const Given> given = given_below(high.shift);
    census_.inverse().memory().hold(std::ssize(given) + 64, "a cluster of eigenvalues");
    Block<Scalar> vectors(census_.problem().order(), std::ssize(given));
    std::vector<double> values;
    for (const Given& one : given) {
      read_vector(source_, one.column, vectors.columns(std::ssize(values), 1));
      values.push_back(one.value);
    }
    const Segment<Scalar> segment =
        checker_.segment(checker_.rest().low, high, {values, vectors.view()}, fence);
    Examination examination = checker_.examine(segment);
    if (!examination.passed() && !settles_anyway) return false;
    for (Enclosed& pair : examination.pairs) pair.given_column = given[pair.column].column;
    checker_.settle(segment, examination);
    return true;
  }

  // A trusted count in the widest gap of the middle half of the vectors given below the cut.
  std::optional<Cut> divide(const Cut& high) {
    const std::span<const Given> given = given_below(high.shift);
    Interval widest;
    for (std::size_t k = std::max<std::size_t>(given.size() / 4, 1);
         4 * k <= 3 * given.size() && k < given.size(); ++k) {
      const Interval gap = {given[k - 1].value, given[k].value};
      if (width(gap) > std::max(width(widest), kRelativeGap * magnitude(gap))) widest = gap;
    }
    const double shift = std::lerp(widest.low, widest.high, 0.4817);
    if (!(width(widest) > 0) || !table_.add(shift)) return {};
    const auto entry = std::ranges::find(table_.entries(), shift, &counting::RankedCount::shift);
    return entry == table_.entries().end() ? std::nullopt : std::optional(entry->count.cut);
  }

  void settle(const Cut& high) {
    const std::span<const Given> given = given_below(high.shift);
    const Index count = checker_.segment(checker_.rest().low, high, {}).slice.count();
    const bool is_long = given.size() > kMostInSegment;
    if (!is_long && count == std::ssize(given) && examine_up_to(high, {}, false)) return;
    const auto middle =
        is_long || ++locating_counts_ <= kMostLocatingCounts ? divide(high) : std::nullopt;
    if (!middle) {
      examine_up_to(high, {}, true);
      return;
    }
    settle(*middle);
    settle(high);
  }

  Slice slice_;
  std::span<const Given> given_;
  const VectorSource<Scalar>& source_;
  Census<Scalar>& census_;
  Report& report_;
  SliceChecker<Scalar> checker_;
  counting::Findings findings_;
  counting::CountTable table_;
  int locating_counts_ = 0;
};

void report_outside(const std::vector<Given>& outside, Interval selection, Report& report) {
  if (outside.empty()) return;
  const Given& first = outside.front();
  report.reasons.push_back(
      "vector " + std::to_string(first.column + 1) +
      (std::isnan(first.value) ? "" : ", with the value " + number_text(first.value) + ",") +
      (outside.size() == 1 ? " lies" : " and " + std::to_string(outside.size() - 1) + " more lie") +
      " outside the selection");
  if (!report.shortfalls.empty()) return;
  Interval values = {kInfinity, -kInfinity};
  for (const Given& one : outside) {
    if (!std::isnan(one.value)) values = hull(values, exactly(one.value));
  }
  report.surplus = {width(values) >= 0 ? values : selection, 0, std::ssize(outside)};
}

}  // namespace

template <class Scalar>
void read_vector(const VectorSource<Scalar>& source, Index column, View<Scalar> vector) {
  source.read(column, vector);
  double largest = 0;
  bool finite = true;
  for (Index i = 0; i < vector.rows; ++i) {
    largest = std::max(largest, std::abs(vector(i, 0)));
    finite = finite && std::isfinite(std::abs(vector(i, 0)));
  }
  if (!finite || largest == 0) {
    throw InputError("vector " + std::to_string(column + 1) +
                     (finite ? " is zero" : " has an entry that is not finite"));
  }
  const int exponent = -std::ilogb(largest);
  for (const int half : {exponent / 2, exponent - exponent / 2}) {
    const double factor = std::ldexp(1.0, half);
    scale_columns<Scalar>(vector, {&factor, 1}, vector);
  }
}

template <class Scalar>
void verify_vectors(const Plan& plan, const VectorSource<Scalar>& source, Census<Scalar>& census,
                    Demands demands, Observer& observer, Report& report) {
  // Another solver has its own tolerance, and its own idea of a multiple eigenvalue's basis.
  demands.backward_error = kInfinity;
  demands.cosine = kInfinity;
  std::vector<std::vector<Given>> lists = sort_into_slices(plan, source, census);
  for (std::size_t k = 0; k < plan.slices.size(); ++k) {
    SliceVerifier<Scalar>({plan.slices[k], Index(k), false, plan.selection}, lists[k], source,
                          census, demands, observer, report)
        .run(lists.back());
  }
  report_outside(lists.back(), plan.interval, report);
}

template void read_vector(const VectorSource<double>&, Index, View<double>);
template void read_vector(const VectorSource<Complex>&, Index, View<Complex>);
template void verify_vectors(const Plan&, const VectorSource<double>&, Census<double>&, Demands,
                             Observer&, Report&);
template void verify_vectors(const Plan&, const VectorSource<Complex>&, Census<Complex>&, Demands,
                             Observer&, Report&);

}  // namespace plmr
