#include "client/output/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/output/charts.h"
#include "client/output/modal_report.h"
#include "client/output/print.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

std::string spectrum_html(const Answer& answer) {
  const std::string caption = fmt::format(
      "The line steps up at each eigenvalue. Orange strokes mark the {}.{}",
      counted(std::ssize(answer.shifts), "shift", "shifts"),
      answer.certificate.shortfalls.empty() ? ""
                                            : " Eigenvalues are missing in the red stretches.");
  return section_html("Spectrum", caption, spectrum_svg(answer));
}

std::string convergence_html(const Answer& answer) {
  if (answer.history.empty()) {
    return section_html("Residual histories", "No residuals were recorded.", "");
  }
  return section_html("Residual histories",
                      "Ritz pairs from all over the run. The dashed line is the tolerance.",
                      convergence_svg(answer));
}

std::string times_html(const Statistics& statistics) {
  double longest = 0;
  for (const Timing& part : statistics.parts) longest = std::max(longest, part.seconds);
  std::string rows;
  for (const Timing& part : statistics.parts) {
    rows +=
        fmt::format("<tr><th>{}<td>{}<td><div style=\"width:{:.1f}%\"></div></tr>\n", part.label,
                    duration_text(part.seconds), longest > 0 ? 100 * part.seconds / longest : 0);
  }
  const std::string caption = fmt::format("The job took {} on {}. Its parts add up over threads.",
                                          duration_text(statistics.seconds),
                                          counted(statistics.threads, "thread", "threads"));
  return section_html("Where the time went", caption, "<table id=\"times\">\n" + rows + "</table>");
}

std::string eigenvalues_html(const Answer& answer) {
  return section_html(
      "Eigenvalues",
      fmt::format("{}, with a tolerance of {:g} on the backward error.",
                  counted(std::ssize(answer.eigenpairs), "row", "rows"), answer.tolerance),
      table_html("eigenvalues", eigenpair_columns(answer)));
}

}  // namespace

std::string report_html(const Answer& answer, const Provenance& provenance) {
  std::string body = certificate_html(answer.certificate, statement(answer), complaints(answer));
  if (answer.modal) {
    body += modal_sections_html(answer);
  } else {
    body += fmt::format("{}<div class=\"halves\">{}{}</div>\n{}", spectrum_html(answer),
                        convergence_html(answer), times_html(answer.statistics),
                        eigenvalues_html(answer));
  }
  return page_html(answer, provenance, body);
}

}  // namespace plmr::client
