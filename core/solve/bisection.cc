#include "core/solve/bisection.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/count/ladder.h"

namespace plmr {
namespace {

// A bracket of this share of the tolerance, relative to its value, adds little to a residual.
constexpr double kShareOfTolerance = 1e-2;

// The shift lies off the bracket's middle, where an exact zero would make it singular.
constexpr double kPlaceOfShift = 0.382;

constexpr int kInverseSteps = 5;

// Taking out an earlier vector brings in its residual, so the last step leaves smaller cosines.
constexpr double kHarmlessCosine = 3e-7;

template <class Scalar>
class Bisection {
 public:
  Bisection(const OrientedProblem<Scalar>& problem, const Slice& slice, ConstView<Scalar> earlier,
            Index wanted, ConvergenceTest<Scalar>& convergence, Context& context,
            Statistics& statistics)
      : problem_(problem),
        convergence_(convergence),
        context_(context),
        statistics_(statistics),
        terms_(counting::make_combinations(problem.base(), context, statistics)),
        counter_(*terms_, 1, context, statistics),
        ladder_({.low = {.cut = slice.low}, .high = {.cut = slice.high}, .type = slice.type},
                counter_, findings_),
        vectors_(problem.order(), earlier.cols + wanted),
        image_(problem.order(), 1) {
    copy<Scalar>(earlier, vectors_.columns(0, earlier.cols));
    for (Index k = 0; k < earlier.cols; ++k) slopes_.push_back(slope_of(vectors_.columns(k, 1)));
  }

  std::optional<BisectedPairs<Scalar>> run(Index first, Index last) {
    BisectedPairs<Scalar> result{{}, Block<Scalar>(problem_.order(), last - first), {}};
    for (Index rank = first; rank < last;) {
      const Bracket bracket = enclose(rank);
      const Index end = std::min(bracket.last, last);
      if (!findings_.doubts.empty() || !solve(bracket, end - rank, result)) return std::nullopt;
      if (bracket.first < first || bracket.last > last)
        result.cut_multiples.push_back(result.pairs.back().value);
      rank = end;
    }
    return result;
  }

 private:
  // Eigenvalues that no trusted count tells apart, or none needs to.
  struct Bracket {
    Interval ends;
    Index first = 0;
    Index last = 0;
  };

  Bracket enclose(Index rank) {
    const Index count = ladder_.count();
    const bool upward = problem_.direction() > 0;
    const auto [low, high] = ladder_.enclose(upward ? rank : count - 1 - rank,
                                             kShareOfTolerance * convergence_.tolerance());
    return {problem_.turn(Interval{low.shift(), high.shift()}),
            upward ? low.below : count - high.below, upward ? high.below : count - low.below};
  }

  bool solve(const Bracket& bracket, Index count, BisectedPairs<Scalar>& result) {
    const double length = bracket.ends.high - bracket.ends.low;
    const auto factor = factor_in(bracket.ends);
    const Index start = std::ssize(slopes_);
    std::vector<LockedPair<Scalar>> pairs;
    double allowed = 2 * ladder_.resolution();
    for (Index k = 0; k < count; ++k) {
      const LockedPair<Scalar>& pair =
          pairs.emplace_back(measure(iterate(*factor, length), bracket.ends));
      if (!(pair.quality.backward_error <= convergence_.tolerance())) return false;
      allowed = std::max(allowed, convergence_.allowed_error(pair.value, pair.quality));
    }
    // Each member blurs the counts around it, and the blurs may touch.
    if (!(length <= allowed * double(bracket.last - bracket.first + 1))) return false;

    std::vector<Index> places(count);
    std::iota(places.begin(), places.end(), 0);
    std::ranges::stable_sort(places, {}, [&](Index k) { return pairs[k].value; });
    for (const Index k : places) {
      copy<Scalar>(vectors_.columns(start + k, 1),
                   result.vectors.columns(std::ssize(result.pairs), 1));
      result.pairs.push_back(pairs[k]);
      result.pairs.back().quality.radius = length;
    }
    return true;
  }

  // A null pivot would hide the eigenvector from the solves. The bracket's ends have none.
  std::shared_ptr<const Ldl<Scalar>> factor_in(Interval ends) {
    const auto at = [&](double shift) {
      return problem_.base().factorization(problem_.turn(shift), context_, statistics_);
    };
    if (auto factor = at(std::lerp(ends.low, ends.high, kPlaceOfShift)); factor->trustworthy())
      return factor;
    return at(ends.low);
  }

  // The next vector. A solve lengthens it by about one over `distance`, which could overflow.
  View<Scalar> iterate(const Ldl<Scalar>& factor, double distance) {
    const View<Scalar> vector = vectors_.columns(std::ssize(slopes_), 1);
    fill_random(slopes_.size() + 1, vector);
    for (int step = 1; step <= kInverseSteps; ++step) {
      context_.poll();
      apply_slope(vector);
      scale_columns<Scalar>(image_.view(), {&distance, 1}, vector);
      factor.solve(vector);
      ++statistics_.preconditioner_applications;
      for (int pass = 0; pass < 2; ++pass)
        take_out_earlier(vector, step < kInverseSteps ? 0 : kHarmlessCosine);
      const double scale = 1 / std::sqrt(std::abs(slope_of(vector)));
      scale_columns<Scalar>(vector, {&scale, 1}, vector);
    }
    return vector;
  }

  void take_out_earlier(View<Scalar> vector, double least_cosine) {
    const View<Scalar> earlier = vectors_.columns(0, std::ssize(slopes_));
    const double length = std::sqrt(std::abs(slope_of(vector)));
    Matrix<Scalar> shares(earlier.cols, 1);
    adjoint_multiply<Scalar>(earlier, image_.view(), view(shares));
    for (Index k = 0; k < earlier.cols; ++k) {
      const double cosine = std::abs(shares(k, 0)) / length / std::sqrt(std::abs(slopes_[k]));
      shares(k, 0) *= cosine > least_cosine ? 1 / slopes_[k] : 0;
    }
    multiply_subtract<Scalar>(earlier, view(shares), vector);
  }

  // The value is the Rayleigh quotient, as far as the bracket allows.
  LockedPair<Scalar> measure(View<Scalar> vector, Interval ends) {
    double square = 0;
    squared_norms<Scalar>(vector, {}, {&square, 1});
    const double scale = 1 / std::sqrt(square);
    scale_columns<Scalar>(vector, {&scale, 1}, vector);
    RitzPair<Scalar> pair{std::midpoint(ends.low, ends.high), {}, slope_of(vector)};
    slopes_.push_back(pair.slope);
    problem_.apply(vector, {&pair.value, 1}, image_.view());
    pair.value = std::clamp(pair.value - form_of(vector) / pair.slope, ends.low, ends.high);
    problem_.apply(vector, {&pair.value, 1}, image_.view());
    return {pair.value, pair.slope, convergence_.measure({&pair, 1}, vector, image_.view())[0], {}};
  }

  // T' is the same everywhere.
  void apply_slope(ConstView<Scalar> vector) {
    const double anywhere = 0;
    problem_.apply_derivative(vector, {&anywhere, 1}, image_.view());
  }

  // x* T' x. Leaves T' x in the image.
  double slope_of(ConstView<Scalar> vector) {
    apply_slope(vector);
    return form_of(vector);
  }

  double form_of(ConstView<Scalar> vector) const {
    double form = 0;
    column_dots<Scalar>(vector, image_.view(), {&form, 1});
    return form;
  }

  const OrientedProblem<Scalar>& problem_;
  ConvergenceTest<Scalar>& convergence_;
  Context& context_;
  Statistics& statistics_;
  std::unique_ptr<counting::Combinations> terms_;
  counting::Counter counter_;
  counting::Findings findings_;
  counting::Ladder ladder_;
  Block<Scalar> vectors_;       // the earlier ones, then those found here
  std::vector<double> slopes_;  // one for each of them so far
  Block<Scalar> image_;
};

}  // namespace

template <class Scalar>
std::optional<BisectedPairs<Scalar>> bisect_pairs(const OrientedProblem<Scalar>& problem,
                                                  const Slice& slice, Index first, Index last,
                                                  ConstView<Scalar> earlier,
                                                  ConvergenceTest<Scalar>& convergence,
                                                  Context& context, Statistics& statistics) {
  return Bisection<Scalar>(problem, slice, earlier, last - first, convergence, context, statistics)
      .run(first, last);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                     \
  template std::optional<BisectedPairs<Scalar>> bisect_pairs(                        \
      const OrientedProblem<Scalar>&, const Slice&, Index, Index, ConstView<Scalar>, \
      ConvergenceTest<Scalar>&, Context&, Statistics&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
