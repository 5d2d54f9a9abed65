#include "core/solve/report.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace plmr {
namespace {

template <class Item>
void append(std::vector<Item>& to, const std::vector<Item>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

std::string shortfall_in_words(const Shortfall& shortfall) {
  const std::string low = in_words(shortfall.interval.low);
  const std::string high = in_words(shortfall.interval.high);
  return "the counts give " + std::to_string(shortfall.expected) +
         (shortfall.expected == 1 ? " eigenvalue " : " eigenvalues ") +
         (low == high ? "at " + low : "between " + low + " and " + high) + ", but " +
         std::to_string(shortfall.found) + " converged there";
}

}  // namespace

std::string in_words(double number, int digits) {
  std::array<char, 40> text{};
  const auto written = std::to_chars(text.data(), text.data() + text.size(), number,
                                     std::chars_format::general, digits);
  return {text.data(), written.ptr};
}

Summary summarize(const std::vector<Report>& reports, const Options& options) {
  Summary summary;
  Certificate& certificate = summary.certificate;
  Index above_tolerance = 0;
  double worst_backward_error = 0;
  for (const Report& report : reports) {
    certificate.found += report.found;
    append(certificate.shortfalls, report.shortfalls);
    append(certificate.reasons, report.reasons);
    append(certificate.notes, report.notes);
    above_tolerance += report.above_tolerance;
    worst_backward_error = std::max(worst_backward_error, report.worst_backward_error);
    summary.statistics += report.statistics;
  }
  for (const Shortfall& shortfall : certificate.shortfalls) {
    certificate.reasons.push_back(shortfall_in_words(shortfall));
  }
  if (above_tolerance > 0) {
    certificate.reasons.push_back(
        "the tolerance " + in_words(options.tolerance) + " is below what rounding allows for " +
        std::to_string(above_tolerance) + " of the eigenpairs: the backward error reached is " +
        in_words(worst_backward_error, 2));
  }
  return summary;
}

}  // namespace plmr
