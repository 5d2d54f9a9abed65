#include "core/solve/report.h"

#include <algorithm>

#include "core/messages.h"

namespace plmr {
namespace {

template <class Item>
void append(std::vector<Item>& to, const std::vector<Item>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

std::string shortfall_in_words(const Shortfall& shortfall) {
  const std::string low = number_text(shortfall.interval.low);
  const std::string high = number_text(shortfall.interval.high);
  return "the counts give " + eigenvalues_text(shortfall.expected) + " " +
         (low == high ? "at " + low : "between " + low + " and " + high) + ", but " +
         std::to_string(shortfall.found) + " converged there";
}

}  // namespace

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
        "the tolerance " + number_text(options.tolerance) + " is below what rounding allows for " +
        std::to_string(above_tolerance) + " of the eigenpairs: the backward error reached is " +
        number_text(worst_backward_error, 2));
  }
  return summary;
}

}  // namespace plmr
