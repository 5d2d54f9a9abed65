#include "client/output/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/output/charts.h"
#include "client/output/print.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

constexpr std::string_view kPageHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --ink: #1c2430; --faint: #5d6877; --rule: #e1e5eb; --page: #fff;
  --line: #1f62b8; --shift: #d9730d; --good: #1a7f4b; --doubt: #b07800; --bad: #c62f2f; }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8ee; --faint: #9aa5b4; --rule: #2d3540;
  --page: #14181e; --line: #6cabf7; --shift: #f0a04b; --good: #4cc38a; --doubt: #e2b340;
  --bad: #f27474; } }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--page);
  max-width: 1000px; margin: 24px auto; padding: 0 20px; overflow-wrap: anywhere; }
h1 { font-size: 24px; margin: 0; }
h2 { font-size: 17px; margin: 22px 0 2px; }
p, ul { margin: 2px 0 8px; }
.aside { color: var(--faint); font-size: 13px; }
#certificate { border-left: 5px solid var(--tone); padding: 4px 14px; margin: 16px 0; }
#certificate strong { color: var(--tone); font-size: 17px; }
.proved { --tone: var(--good); } .assumed { --tone: var(--doubt); } .open { --tone: var(--bad); }
#certificate ul { max-height: 12em; overflow: auto; padding-left: 18px; }
.halves { display: grid; grid-template-columns: repeat(auto-fit, minmax(320px, 1fr)); gap: 0 32px; }
svg { width: 100%; fill: none; }
svg text { fill: var(--faint); font-size: 12px; }
.grid { stroke: var(--rule); } .axes { stroke: var(--faint); }
.stairs { stroke: var(--line); stroke-width: 1.8; stroke-linejoin: round; }
.shifts { stroke: var(--shift); } .shortfall { fill: var(--bad); opacity: .18; }
.curve { stroke: var(--line); stroke-width: 1.3; stroke-linecap: round; opacity: .35; }
.tolerance { stroke: var(--ink); stroke-dasharray: 5 4; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
td, th { text-align: right; white-space: pre; padding: 3px 8px; }
#times { font-size: 13px; }
#times th { text-align: left; font-weight: normal; padding-left: 0; }
#times td:last-child { width: 50%; }
#times div { height: 12px; background: var(--line); }
.scroll { max-height: 70vh; overflow: auto; border: 1px solid var(--rule); margin-top: 6px; }
#eigenvalues, #eigenvalues > * { display: block; min-width: 800px; font-size: 13px; }
#eigenvalues thead { position: sticky; top: 0; z-index: 1; background: var(--page); }
#eigenvalues tbody + tbody { content-visibility: auto; contain-intrinsic-height: auto 2500px; }
#eigenvalues tr { display: flex; } #eigenvalues tr > * { flex: 1 0 0; }
#eigenvalues tr > :first-child { flex: 0 0 4em; }
#eigenvalues td { font: 13px/18px ui-monospace, monospace; border-top: 1px solid var(--rule); }
@media print { .scroll { max-height: none; } }
</style>
)";

std::string heading_html(const Answer& answer) {
  const std::string name =
      html_escaped(answer.problem.name.empty() ? "Eigenvalues" : answer.problem.name);
  std::string facts =
      fmt::format("{} \u00b7 {}", problem_text(answer.problem), work_text(answer.statistics));
  if (!answer.job_id.empty()) facts += " \u00b7 " + answer.job_id;
  return fmt::format("<title>{0} \u2013 plmr</title>\n<h1>{0}</h1>\n<p class=\"aside\">{1}</p>\n",
                     name, html_escaped(facts));
}

std::string certificate_html(const Answer& answer) {
  const Certificate& certificate = answer.certificate;
  std::string_view tone = "open";
  std::string_view headline = "Not certified";
  if (certificate.complete) {
    const bool proved = certificate.basis == Basis::kProved;
    tone = proved ? "proved" : "assumed";
    headline = proved ? "Certified complete" : "Complete, on an assumption";
  }
  std::string items;
  for (const std::string& complaint : complaints(answer)) {
    items += fmt::format("<li>{}</li>", html_escaped(complaint));
  }
  for (const std::string& note : certificate.notes) {
    items += fmt::format(R"(<li class="aside">{}</li>)", html_escaped(note));
  }
  return fmt::format(
      "<section id=\"certificate\" class=\"{}\"><strong>{}</strong><p>{}</p>{}</section>\n", tone,
      headline, html_escaped(statement(answer)), items.empty() ? "" : "<ul>" + items + "</ul>");
}

std::string section_html(std::string_view title, std::string_view caption, std::string_view body) {
  return fmt::format("<section><h2>{}</h2>\n<p class=\"aside\">{}</p>\n{}</section>\n", title,
                     caption, body);
}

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
  const std::vector<Column> columns = eigenpair_columns(answer);
  std::string table = R"(<div class="scroll" tabindex="0"><table id="eigenvalues"><thead><tr>)";
  for (const Column& column : columns) table += "<th>" + column.heading;
  // A browser lays out only the groups in view, which saves it seconds on a long table.
  constexpr std::size_t kRowsInAGroup = 100;
  for (std::size_t row = 0; row < answer.eigenpairs.size(); ++row) {
    table += row % kRowsInAGroup == 0 ? "<tbody><tr>" : "<tr>";
    for (const Column& column : columns) table += "<td>" + column.cells[row];
    table += "</tr>\n";
  }
  return section_html(
      "Eigenvalues",
      fmt::format("{}, with a tolerance of {:g} on the backward error.",
                  counted(std::ssize(answer.eigenpairs), "row", "rows"), answer.tolerance),
      table + "</table></div>");
}

}  // namespace

std::string report_html(const Answer& answer) {
  return fmt::format("{}{}{}{}<div class=\"halves\">{}{}</div>\n{}</html>\n", kPageHead,
                     heading_html(answer), certificate_html(answer), spectrum_html(answer),
                     convergence_html(answer), times_html(answer.statistics),
                     eigenvalues_html(answer));
}

}  // namespace plmr::client
