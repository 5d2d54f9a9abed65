#include "core/certify/probable/end_checker.h"

#include <algorithm>
#include <cmath>

#include "core/certify/probable/descent.h"
#include "core/certify/probable/end_verification.h"
#include "core/dense/small.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

// How far toward the next value the test is placed: the least that gives the digits, since that
// value is only an estimate from above.
constexpr double kSharesOfGap[] = {1.0 / 64, 1.0 / 16, 1.0 / 4};

// Values are copies of one eigenvalue if they differ by this many roundings, or this share of the
// error that is allowed.
constexpr double kCopyRoundings = 64;
constexpr double kCopyShare = 0.1;

double copy_distance(const Enclosed& pair, double relative_error) {
  return std::max(kCopyRoundings * pair.rounding,
                  kCopyShare * relative_error * std::abs(pair.value));
}

// Where to test, in order. If the values end in a cluster that goes on, that is below the cluster,
// as near as the digits ask, and then further for as long as rounding blurs the test.
std::vector<double> test_points(std::span<const Enclosed> pairs, double next,
                                double relative_error) {
  constexpr int kRetreats = 6;

  const Enclosed& last = pairs.back();
  const double alike = copy_distance(last, relative_error);
  std::vector<double> points;
  if (next - last.value > alike) {
    for (const double share : kSharesOfGap)
      points.push_back(last.value + share * (next - last.value));
    return points;
  }
  auto first = pairs.end() - 1;
  while (first != pairs.begin() && first->value - first[-1].value <= alike) --first;
  const double room = first == pairs.begin() ? kInfinity : (first->value - first[-1].value) / 2;
  for (int retreat = 0; retreat < kRetreats; ++retreat) {
    points.push_back(first->value - std::min(room, 6 * alike * std::pow(10.0, retreat)));
  }
  return points;
}

}  // namespace

template <class Scalar>
EndChecker<Scalar>::EndChecker(const SpectrumEnd<Scalar>& end, const EndRequest& request,
                               const Demands& demands, bool certify, std::uint64_t seed,
                               Context& context, Statistics& statistics)
    : end_(end),
      request_(request),
      demands_(demands),
      certify_(certify),
      context_(context),
      statistics_(statistics),
      test_(end.problem(), demands.failure_probability, seed, context, statistics) {}

template <class Scalar>
double EndChecker<Scalar>::mass_share() {
  if (!end_.is_linear()) return 1;
  if (!mass_share_) {
    descent_ = least_descent(end_, kWholeLine, test_, context_, statistics_);
    const std::vector<double> diagonal = end_.diagonal(end_.descents(0));
    double share = descent_.empty() ? 0 : 1;
    for (std::size_t i = 0; i < descent_.size(); ++i)
      share = std::min(share, descent_[i] / diagonal[i]);
    mass_share_ = share;
  }
  return *mass_share_;
}

// The bounds need F to fall around the values. None lies below them if it falls from the start of
// the domain, or else if it is concave and starts definite, as for a spinning structure.
template <class Scalar>
bool EndChecker<Scalar>::bound_descent(std::span<const double> values, double top,
                                       const Preconditioner<Scalar>* preconditioner,
                                       double most_steps) {
  if (end_.is_linear()) return mass_share() > 0;
  falls_from_ = end_.domain().low;
  descent_ = least_descent(end_, {falls_from_, top}, test_, context_, statistics_);
  if (!descent_.empty()) return true;
  const double low = end_.domain().low;
  if (values.empty() || !(std::isfinite(low) && low < values.front())) return false;
  if (!starts_definite_) {
    starts_definite_ =
        is_concave(end_, test_, context_, statistics_) &&
        test_.run({end_.values(low), coefficient_blurs(end_, low)}, preconditioner, most_steps)
                .definite == Definite::kYes;
  }
  if (!*starts_definite_) return false;
  falls_from_ = std::lerp(values.front(), low, 1.0 / 16);
  descent_ = least_descent(end_, {falls_from_, top}, test_, context_, statistics_);
  return !descent_.empty();
}

// Returns the most by which a pair that is asked for misses the demands.
template <class Scalar>
double EndChecker<Scalar>::enclose(const EndBounds<Scalar>& bounds, double tau) {
  // An iteration cannot find an exact zero, such as that of a lone vertex, exactly.
  constexpr double kZeroOfIteration = 1e-13;
  tau_ = tau;
  enclosed_ = bounds.enclose_below(tau);
  set_allowed_errors(enclosed_, {-kInfinity, tau}, demands_.relative_error);
  double excess = 0;
  for (Enclosed& pair : enclosed_) {
    if (pair.zero) pair.allowed_error = std::max(pair.allowed_error, kZeroOfIteration * tau);
    if (!std::isfinite(pair.error)) return kInfinity;
  }
  const EndRequest::Range range = request_.among(enclosed_, tau);
  for (Index i = 0; i < range.end; ++i) {
    const Enclosed& pair = enclosed_[i];
    excess = std::max({excess, pair.value < tau ? pair.error / pair.allowed_error : 0,
                       pair.backward_error / demands_.backward_error});
  }
  return excess;
}

// S = F(tau) + W C W*, where W is minus the divided difference of F between tau and each value,
// times its vector: B X for a linear problem. Any C is sound. This one cancels X* F(tau) X, and
// lifts each vector to where the preconditioner expects it.
template <class Scalar>
TestOutcome<Scalar> EndChecker<Scalar>::test_at(double tau, const EndPairs<Scalar>& pairs,
                                                const Preconditioner<Scalar>* preconditioner,
                                                double most_steps) {
  constexpr Index kColumnsAtOnce = 8;
  constexpr double kPlainLift = 0.01;
  const Index count =
      std::ranges::lower_bound(enclosed_, tau, {}, &Enclosed::value) - enclosed_.begin();
  const View<const Scalar> x = pairs.vectors.columns(0, count);
  Block<Scalar> w(end_.order(), count);
  if (end_.is_linear()) apply_combination<Scalar>(end_.problem(), end_.descents(0), x, w.view());
  for (Index k = 0; k < count && !end_.is_linear(); ++k) {
    std::vector<double> quotients = end_.values(pairs.values[k]);
    const std::vector<double> at_tau = end_.values(tau);
    for (Index j = 0; j < end_.term_count(); ++j) {
      quotients[j] = (quotients[j] - at_tau[j]) / (tau - pairs.values[k]);
    }
    apply_combination<Scalar>(end_.problem(), quotients, x.columns(k, 1), w.columns(k, 1));
  }
  Matrix<Scalar> overlaps(count, count);
  adjoint_multiply<Scalar>(x, w.view(), view(overlaps));

  std::vector<double> compliances(count);  // w* M^-1 w
  Block<Scalar> solved(end_.order(), preconditioner ? std::min(count, kColumnsAtOnce) : 0);
  for (Index first = 0; first < count && preconditioner; first += solved.cols()) {
    const View<Scalar> group = w.columns(first, std::min(solved.cols(), count - first));
    const View<Scalar> images = solved.columns(0, group.cols);
    scale_columns<Scalar>(group, std::vector(group.cols, 2.0), images);
    preconditioner->apply_roughly(images, context_);
    column_dots<Scalar>(group, images, std::span(compliances).subspan(first, group.cols));
  }
  solved = {};
  if (!preconditioner) {
    squared_norms<Scalar>(w.view(), {}, compliances);
    for (double& compliance : compliances) compliance /= kPlainLift * end_.magnitude(tau);
  }
  Matrix<Scalar> wanted = overlaps;
  for (Index k = 0; k < count; ++k) {
    wanted.col(k) *= tau - pairs.values[k];
    const double overlap = std::abs(overlaps(k, k));
    wanted(k, k) += overlap * std::max(overlap / compliances[k], (tau - pairs.values[0]) / 8);
  }
  Matrix<Scalar> inverse = Matrix<Scalar>::Identity(count, count);
  if (count > 0 && !solve_linear<Scalar>(view(overlaps), view(inverse)))
    return {Definite::kBlurred};
  const Matrix<Scalar> c = congruence(wanted, Matrix<Scalar>(inverse.adjoint()));
  return test_.run(
      {end_.values(tau), coefficient_blurs(end_, tau), {}, w.view(), (c + c.adjoint()) / 2},
      preconditioner, most_steps);
}

template <class Scalar>
typename EndChecker<Scalar>::Finding EndChecker<Scalar>::examine(
    const EndPairs<Scalar>& pairs, const Preconditioner<Scalar>* preconditioner, bool settle,
    double most_steps) {
  const double top = end_.domain().high;
  const std::span<const double> values(pairs.values.begin(),
                                       std::ranges::lower_bound(pairs.values, top));
  double next = std::ssize(values) < pairs.count() ? top : std::min(pairs.next, top);
  if (std::isinf(next)) {
    const double size = std::max(std::abs(values.front()), std::abs(values.back()));
    next = values.back() + (size > 0 ? size : 1);
  }
  // Where the domain holds no more, only a test at its end can show that.
  const bool to_top = values.empty() || (next == top && !(request_.count > 0 &&
                                                          std::ssize(values) >= request_.count &&
                                                          values.front() > request_.window.low));
  const double reach = to_top ? top : std::lerp(values.back(), next, 0.26);
  const bool is_bounded = bound_descent(values, reach, preconditioner, most_steps);
  const std::vector<double> ones(is_bounded ? 0 : end_.order(), 1);
  const EndBounds<Scalar> bounds(end_, values, pairs.vectors.columns(0, std::ssize(values)),
                                 is_bounded ? descent_ : ones, falls_from_, context_);
  enclosed_ = bounds.enclose_below(kInfinity);
  if (!is_bounded) {
    return {.reason = end_.is_linear()
                          ? "the matrix that lambda multiplies could not be shown definite"
                          : "T'(lambda) could not be shown definite from the end of the domain to "
                            "the eigenvalues, as the random test needs"};
  }
  const std::vector<double> points =
      to_top ? std::vector{top} : test_points(enclosed_, next, demands_.relative_error);
  Finding finding;
  for (const double tau : points) {
    const bool is_below = !values.empty() && tau < values.back();
    finding.excess = enclose(bounds, tau);
    if (finding.excess > 1 && !is_below && tau != points.back()) continue;
    if (finding.excess > 1 && (!settle || std::isinf(finding.excess))) {
      return {Verdict::kInaccurate, finding.excess, 0, {}, "the eigenpairs did not converge"};
    }
    const EndRequest::Range range = request_.among(
        enclosed_, pairs.count() == end_.order() && end_.is_linear() ? kInfinity : tau);
    finding.skipped = std::count_if(enclosed_.begin(), enclosed_.begin() + range.first,
                                    [](const Enclosed& pair) { return !pair.zero; });
    if (!range.is_whole) {
      return {Verdict::kTooFew,
              1,
              finding.skipped,
              {},
              "the selection reaches beyond the eigenpairs found"};
    }
    if (!certify_) return {Verdict::kPassed};
    TestOutcome<Scalar> outcome = test_at(tau, pairs, preconditioner, most_steps);
    const std::string place = number_text(end_.turn(tau));
    if (outcome.definite == Definite::kYes) return {Verdict::kPassed};
    if (outcome.definite == Definite::kNo) {
      return {Verdict::kMissing, 1, finding.skipped, std::move(outcome.directions),
              "the random test shows that an eigenvalue is missing " +
                  std::string(end_.direction() > 0 ? "below " : "above ") + place};
    }
    finding.reason =
        "the random test at " + place +
        (outcome.definite == Definite::kBlurred
             ? " is lost in rounding: the next eigenvalue is too near for the size of the entries"
             : " did not end within " + std::to_string(outcome.steps) + " steps");
    if (!is_below || outcome.definite == Definite::kUnfinished) break;
  }
  return finding;
}

template <class Scalar>
typename EndChecker<Scalar>::Finding EndChecker<Scalar>::check(
    const EndPairs<Scalar>& pairs, const Preconditioner<Scalar>* preconditioner, bool settle,
    double most_steps) {
  context_.on_stage(Stage::kChecking, 0);
  passed_ = false;
  if (preconditioner != nullptr && !preconditioner->is_positive_definite())
    preconditioner = nullptr;
  Finding finding = examine(pairs, preconditioner, settle, most_steps);
  passed_ = finding.verdict == Verdict::kPassed;
  reason_ = finding.reason;
  return finding;
}

template <class Scalar>
void EndChecker<Scalar>::give_up(std::string reason) {
  passed_ = false;
  reason_ = std::move(reason);
}

template <class Scalar>
void EndChecker<Scalar>::hold_against_request(const Enclosed& pair, Report& report) const {
  constexpr double kNearAnEnd = 1e-8;
  const Interval window = request_.window;
  const double outside = std::max(window.low - pair.value, pair.value - window.high);
  if (outside > kNearAnEnd * std::abs(pair.value) && !pair.zero) {
    report.reasons.push_back("the eigenvalue " + number_text(end_.turn(pair.value)) +
                             " is too near an end of the selection to tell on which side it lies");
  }
}

template <class Scalar>
Certificate EndChecker<Scalar>::conclude(const EndPairs<Scalar>& pairs,
                                         std::optional<View<const Scalar>> given,
                                         std::vector<std::string> notes, Observer& observer) {
  Report report;
  std::vector<Enclosed> placed = enclosed_;
  for (Enclosed& pair : placed) pair.error = passed_ ? pair.error : 0;
  const EndRequest::Range range = request_.among(placed, tau_);
  const Index count = range.end - range.first;
  if (passed_ && count < request_.count) {
    throw InputError(eigenvalues_text(request_.count) +
                     " were asked for, but the problem has only " + std::to_string(count) +
                     " there");
  }
  if (given && passed_) {
    Demands lenient = demands_;  // another solver has its own tolerance
    lenient.backward_error = kInfinity;
    const View<const Scalar> vectors = pairs.vectors.columns(0, std::ssize(enclosed_));
    match_vectors<Scalar>(end_, {enclosed_, vectors, range.first, range.end}, *given, lenient,
                          observer, report);
  }
  for (Index index = 0; index < count && !given; ++index) {
    const Index i = end_.direction() > 0 ? range.first + index : range.end - 1 - index;
    Enclosed pair = enclosed_[i];
    if (!passed_ && pair.backward_error > std::max(demands_.backward_error, kRoundingBackwardError))
      continue;
    if (passed_) hold_against_request(pair, report);
    pair.value = end_.turn(pair.value);
    report.deliver<Scalar>(pair, pairs.vectors.columns(i, 1), index, passed_, demands_, observer);
  }
  if (!passed_) report.reasons.push_back(reason_);
  if (passed_ && count > 0 && count == request_.count) {
    const Enclosed& last = enclosed_[range.end - 1];
    const bool goes_on =
        range.end < std::ssize(enclosed_) &&
        (enclosed_[range.end].value - last.value <= kCopyRoundings * last.rounding + last.error ||
         (last.zero && enclosed_[range.end].zero));
    if (goes_on || last.value > tau_) {
      report.notes.push_back("the selection cuts through the multiple eigenvalue " +
                             number_text(last.zero ? 0 : end_.turn(last.value)) +
                             ": it has further copies");
    }
  }

  Plan plan;
  plan.notes = std::move(notes);
  Certificate certificate =
      plmr::conclude(plan, request_.count > 0 ? request_.count : count, {&report, 1},
                     passed_ && certify_ ? Evidence::kProbable : Evidence::kNone, demands_);
  if (passed_ && certify_) certificate.failure_probability = test_.failure_probability();
  return certificate;
}

template class EndChecker<double>;
template class EndChecker<Complex>;

}  // namespace plmr
