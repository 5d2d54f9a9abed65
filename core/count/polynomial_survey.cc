#include "core/count/polynomial_survey.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/count/ends.h"
#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

class PolynomialSurveyor {
 public:
  PolynomialSurveyor(PolynomialProblem& polynomial, Counter& counter, Findings& findings)
      : polynomial_(polynomial), counter_(counter), findings_(findings) {}

  std::optional<std::vector<Stretch>> run(Interval interval, double end_size) {
    const auto types = polynomial_.prove_types(findings_);
    const auto krein = types ? std::nullopt : polynomial_.search_krein();
    if (!types && !accepts(krein, interval)) return {};
    if (std::isfinite(width(interval))) counter_.prepare(std::array{interval.low, interval.high});
    const Interval finite = {polynomial_.within_horizon(interval.low, findings_),
                             polynomial_.within_horizon(interval.high, findings_)};
    if (finite.low > interval.high || finite.high < interval.low || width(finite) < 0)
      return stretches_;
    const Count low = cut_at_end(finite, -1, end_size, counter_, findings_);
    const Count high = cut_at_end(finite, 1, end_size, counter_, findings_);
    if (types) {
      split_by_types(*types, low, high);
    } else {
      split_by_counts(krein->counts, low, high);
    }
    return stretches_;
  }

 private:
  // On a finite interval the local proofs may still succeed where the index count has not.
  bool accepts(const std::optional<KreinSearch>& krein, Interval interval) {
    if (!krein) return false;
    if (krein->found == krein->index) {
      findings_.notes.push_back(
          {kWholeLine, "T(0) is indefinite, as above a critical speed, and all " +
                           eigenvalues_text(krein->index) +
                           " of the other type were found: the motion is stable"});
      return true;
    }
    // Light damping looks like this too, and has its own message.
    if (krein->index == counter_.terms().order()) return false;
    const std::string lacking = std::to_string(krein->index - krein->found);
    const Finding finding = {
        kWholeLine,
        krein->exhausted
            ? "the rotor or structure is unstable here: " + lacking +
                  " of the pairs of eigenvalues are not real"
            : "the rotor or structure may be unstable here: " + lacking +
                  " of the pairs of eigenvalues are not real, or could not be told apart"};
    const bool is_finite = std::isfinite(width(interval));
    (is_finite ? findings_.notes : findings_.doubts).push_back(finding);
    return !is_finite;
  }

  void split_by_types(const PolynomialProblem::Types& types, const Count& low, const Count& high) {
    Stretch lower = {low, high, -types.upper_type, {-kInfinity, types.turn}};
    Stretch upper = {low, high, types.upper_type, {types.turn, kInfinity}};
    std::optional<Stretch> rigid;
    if (low.cut.shift < types.turn && types.turn < high.cut.shift) {
      rigid = rigid_modes(types, lower, upper);
      if (!rigid) {
        split_at(types.turn, lower, upper, counter_, findings_);
        findings_.notes.push_back(
            {exactly(types.turn), types.reason + "; the eigenvalues change type there"});
      }
    }
    if (types.turn > low.cut.shift) add_with_leeway(lower, rigid.has_value());
    if (rigid) add_stretch(*rigid, stretches_, findings_);
    if (types.turn < high.cut.shift) add_with_leeway(upper, rigid.has_value());
  }

  // A free structure's zeros are double roots, which rounding may even make complex. Each vector of
  // the null space of T(0) is returned once.
  std::optional<Stretch> rigid_modes(const PolynomialProblem::Types& types, Stretch& lower,
                                     Stretch& upper) {
    if (types.turn != 0 || counter_.terms().is_linear()) return {};
    const std::optional<ZeroFence>& zeros = fence_zeros(counter_);
    if (!zeros) return {};
    const auto [below, above] = *zeros;
    const std::optional<Index> nullity =
        polynomial_.nullity_within(magnitude({below.cut.shift, above.cut.shift}), above.precision);
    if (!nullity) return {};
    lower.high = below;
    upper.low = above;
    Stretch rigid = {below, above, -1, {below.cut.shift, above.cut.shift}};
    rigid.low.cut.negatives = 0;
    rigid.high.cut.negatives = *nullity;
    if (*nullity > 0) {
      findings_.notes.push_back(
          {rigid.domain,
           "the rigid-body modes are returned once each, as 0. Rounding of the "
           "entries could move them by up to " +
               number_text(magnitude(rigid.domain), 1)});
    }
    return rigid;
  }

  // Each run of counts that move one way is a stretch.
  void split_by_counts(const std::vector<Count>& all, const Count& low, const Count& high) {
    std::vector<Count> counts = {low};
    for (const Count& count : all) {
      if (low.cut.shift < count.cut.shift && count.cut.shift < high.cut.shift)
        counts.push_back(count);
    }
    counts.push_back(high);
    Stretch run = {low, low, 0};
    const auto close = [&] {
      run.domain = {run.low.cut.shift, run.high.cut.shift};
      if (run.type == 0) run.type = -1;
      add_stretch(run, stretches_, findings_);
    };
    for (const Count& next : counts) {
      const Index rise = next.cut.negatives - run.high.cut.negatives;
      const int type = rise == 0 ? 0 : rise > 0 ? -1 : 1;
      if ((type != 0 && type == -run.type) || run.high.cut.shift == 0) {
        close();
        run = {run.high, run.high, 0};
      }
      run.high = next;
      if (type != 0) run.type = type;
    }
    close();
  }

  void add_with_leeway(Stretch stretch, bool beside_zeros) {
    const bool is_upper = std::isfinite(stretch.domain.low);
    stretch.low_leeway = beside_zeros && is_upper ? 0 : stretch.low.cut.shift - stretch.domain.low;
    stretch.high_leeway =
        beside_zeros && !is_upper ? 0 : stretch.domain.high - stretch.high.cut.shift;
    add_stretch(stretch, stretches_, findings_);
  }

  PolynomialProblem& polynomial_;
  Counter& counter_;
  Findings& findings_;
  std::vector<Stretch> stretches_;
};

}  // namespace

std::optional<std::vector<Stretch>> survey_polynomial(Interval interval, double end_size,
                                                      PolynomialProblem& polynomial,
                                                      Counter& counter, Findings& findings) {
  return PolynomialSurveyor(polynomial, counter, findings).run(interval, end_size);
}

void split_at(double turn, Stretch& lower, Stretch& upper, Counter& counter, Findings& findings) {
  if (!counter.at(turn).clear) counter.sharpen();
  lower.high = upper.low = counter.at(turn);
  if (lower.high.clear) return;
  const double span = upper.high.cut.shift - lower.low.cut.shift;
  // Where T' vanishes the rounding level is the square root of the usual, and no guide.
  const double first = std::min(counter.rounding_step(turn, span), kEpsilon * span);
  lower.high = counter.nearest_clear(turn, first, lower.low.cut.shift - turn).value_or(lower.low);
  upper.low = counter.nearest_clear(turn, first, upper.high.cut.shift - turn).value_or(upper.high);
  findings.doubts.push_back(
      {{lower.high.cut.shift, upper.low.cut.shift},
       "T is singular at lambda = " + number_text(turn) +
           ", where the type changes: an eigenvalue there has v*T'(lambda)v = 0, and can be "
           "neither counted nor computed"});
}

void add_stretch(const Stretch& stretch, std::vector<Stretch>& stretches, Findings& findings) {
  const Interval extent = {stretch.low.cut.shift, stretch.high.cut.shift};
  if (!(width(extent) > 0)) return;
  if (stretch.count() >= 0) {
    stretches.push_back(stretch);
    return;
  }
  findings.doubts.push_back({extent, "the counts in " + interval_text(extent) +
                                         " contradict the type found for its eigenvalues"});
}

bool holds_rigid_modes(const Slice& slice, Counter& counter) {
  return !counter.terms().is_linear() && slice.low.negatives == 0 && slice.low.shift < 0 &&
         slice.high.shift > 0 && slice.domain.low == slice.low.shift &&
         slice.domain.high == slice.high.shift &&
         PolynomialProblem::coefficients(counter.terms()) && !is_clear_of_zeros(counter);
}

}  // namespace plmr::counting
