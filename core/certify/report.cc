#include "core/certify/report.h"

#include <algorithm>
#include <cmath>

#include "core/messages.h"

namespace plmr {
namespace {

template <class Scalar>
std::vector<Scalar> normalized_vector(View<const Scalar> column, double slope) {
  std::vector<Scalar> vector(column.data, column.data + column.rows);
  const auto size = [](Scalar entry) { return std::norm(entry); };
  const auto largest = std::ranges::max_element(vector, {}, size);
  const double modulus = std::abs(*largest);
  const double scale = 1 / std::sqrt(std::abs(slope));
  const Scalar factor = conjugate(*largest) * (scale / modulus);
  for (Scalar& entry : vector) entry *= factor;
  // Turning the phase rounds, and must not let an entry of equal size overtake this one.
  *largest = modulus * scale * (kIsComplex<Scalar> ? 1 + 4 * kEpsilon : 1 + 2 * kEpsilon);
  return vector;
}

void append_new(std::vector<std::string>& to, const std::vector<std::string>& more) {
  for (const std::string& text : more) {
    if (std::ranges::find(to, text) == to.end()) to.push_back(text);
  }
}

std::string shortfall_in_words(const Shortfall& shortfall) {
  const std::string low = number_text(shortfall.interval.low);
  const std::string high = number_text(shortfall.interval.high);
  return "the counts give " + eigenvalues_text(shortfall.expected) + " " +
         (low == high ? "at " + low : "between " + low + " and " + high) + ", but " +
         std::to_string(shortfall.found) + " converged there";
}

Report sum_of(std::span<const Report> reports) {
  Report sum;
  for (const Report& report : reports) {
    sum.found += report.found;
    sum.zeros += report.zeros;
    sum.unchecked += report.unchecked;
    sum.shortfalls.insert(sum.shortfalls.end(), report.shortfalls.begin(), report.shortfalls.end());
    append_new(sum.reasons, report.reasons);
    append_new(sum.notes, report.notes);
    sum.above_tolerance += report.above_tolerance;
    sum.worst_backward_error = std::max(sum.worst_backward_error, report.worst_backward_error);
    sum.worst_input_error = std::max(sum.worst_input_error, report.worst_input_error);
    if (report.digits > 0 && (sum.digits == 0 || report.digits < sum.digits)) {
      sum.digits = report.digits;
    }
  }
  return sum;
}

void put_in_words(Report& sum, const Plan& plan, const Demands& demands) {
  for (const Shortfall& shortfall : sum.shortfalls) {
    sum.reasons.push_back(shortfall_in_words(shortfall));
  }
  if (sum.above_tolerance > 0) {
    sum.reasons.push_back("the tolerance " + number_text(demands.backward_error) +
                          " is below what rounding allows for " +
                          std::to_string(sum.above_tolerance) +
                          " of the eigenpairs: the backward error reached is " +
                          number_text(sum.worst_backward_error, 2));
  }
  if (sum.unchecked > 0) {
    sum.reasons.push_back(std::to_string(sum.unchecked) + " of the eigenpairs are uncertified");
  }
  if (sum.digits > 0) {
    sum.notes.push_back("rounding leaves some values only " + std::to_string(sum.digits) +
                        " right digits: see their error estimates");
  }
  if (sum.worst_input_error > 0) {
    sum.notes.push_back(std::string(kInputDigitsNote) + " could move a value by up to " +
                        number_text(sum.worst_input_error, 1) +
                        " of its size, which is more than the solver's error");
  }
  const bool from_low_end = plan.selection && plan.selection->kind == Selection::Kind::kLowest;
  if (from_low_end && sum.zeros == plan.selection->count && sum.zeros > 1) {
    sum.notes.emplace_back(
        "every value is zero. To step over them, ask for the eigenvalues above 0");
  }
}

}  // namespace

template <class Scalar>
void Report::deliver(const Enclosed& pair, ConstView<Scalar> vector, Index index, bool certified,
                     const Demands& demands, Observer& observer) {
  const std::vector<Scalar> scaled =
      demands.vectors ? normalized_vector(vector, pair.slope) : std::vector<Scalar>();
  observer.on_eigenpair({.index = index,
                         .value = pair.value,
                         .backward_error = pair.backward_error,
                         .error_estimate = pair.error,
                         .vector = {reinterpret_cast<const double*>(scaled.data()),
                                    scaled.size() * (kIsComplex<Scalar> ? 2 : 1)},
                         .zero = pair.zero,
                         .input_error = pair.input_error,
                         .certified = certified,
                         .column = pair.given_column});
  ++found;
  zeros += pair.zero ? 1 : 0;
  unchecked += certified ? 0 : 1;
  if (!certified) return;
  above_tolerance += pair.backward_error > demands.backward_error ? 1 : 0;
  worst_backward_error = std::max(worst_backward_error, pair.backward_error);
  if (pair.error > pair.allowed_error && !demands.measure_only) {
    const double relative = demands.relative_error * pair.error / pair.allowed_error;
    const int own = std::max(int(-std::log10(relative)), 1);
    digits = digits == 0 ? own : std::min(digits, own);
  }
  if (!pair.zero && pair.input_error > std::max(pair.error, pair.allowed_error)) {
    worst_input_error = std::max(worst_input_error, pair.input_error / std::abs(pair.value));
  }
}

Certificate conclude(const Plan& plan, Index expected, std::span<const Report> reports,
                     Evidence evidence, const Demands& demands) {
  Report sum = sum_of(reports);
  put_in_words(sum, plan, demands);
  Certificate certificate = {.expected = expected,
                             .found = sum.found,
                             .basis = evidence == Evidence::kNone ? Basis::kNone : plan.basis,
                             .shortfalls = sum.shortfalls,
                             .reasons = {},
                             .notes = {},
                             .digits = sum.digits};
  for (const Report& report : reports) {
    if (report.surplus) certificate.shortfalls.push_back(*report.surplus);
  }
  if (certificate.basis != Basis::kNone) certificate.evidence = evidence;
  append_new(evidence == Evidence::kNone ? certificate.notes : certificate.reasons, plan.doubts);
  append_new(certificate.reasons, sum.reasons);
  append_new(certificate.notes, plan.notes);
  append_new(certificate.notes, sum.notes);
  if (certificate.basis != Basis::kNone && certificate.reasons.empty() && sum.found != expected) {
    certificate.reasons.push_back(std::to_string(sum.found) + " eigenpairs were found, not " +
                                  std::to_string(expected));
  }
  certificate.complete = certificate.basis != Basis::kNone && certificate.reasons.empty();
  return certificate;
}

Certificate conclude_counts(const Plan& plan) {
  Report counted;
  counted.found = plan.expected;
  return conclude(plan, plan.expected, {&counted, 1}, Evidence::kCounts, {});
}

template void Report::deliver<double>(const Enclosed&, ConstView<double>, Index, bool,
                                      const Demands&, Observer&);
template void Report::deliver<Complex>(const Enclosed&, ConstView<Complex>, Index, bool,
                                       const Demands&, Observer&);

}  // namespace plmr
