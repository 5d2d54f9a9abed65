#include "client/output/page.h"

#include <fmt/core.h>

#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

constexpr std::string_view kPageHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline';
  img-src data:">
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
.proved, .probable { --tone: var(--good); }
.assumed { --tone: var(--doubt); } .open { --tone: var(--bad); }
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
.rows, .rows > * { display: block; min-width: 800px; font-size: 13px; }
.rows thead { position: sticky; top: 0; z-index: 1; background: var(--page); }
.rows tbody + tbody { content-visibility: auto; contain-intrinsic-height: auto 2500px; }
.rows tr { display: flex; } .rows tr > * { flex: 1 0 0; }
.rows tr > :first-child { flex: 0 0 4em; }
.rows td { font: 13px/18px ui-monospace, monospace; border-top: 1px solid var(--rule); }
#inputs { font-size: 13px; }
#inputs th, #inputs td { text-align: left; white-space: normal; vertical-align: top; }
#inputs th { font-weight: normal; color: var(--faint); padding-left: 0; width: 7em; }
#shapes { display: grid; grid-template-columns: repeat(auto-fill, minmax(290px, 1fr)); gap: 12px; }
figure { margin: 0; border: 1px solid var(--rule); break-inside: avoid; }
figure img { display: block; width: 100%; }
figcaption { padding: 4px 10px; border-top: 1px solid var(--rule); }
figcaption .aside { display: block; }
.branch { stroke: var(--hue); stroke-width: 1.8; stroke-linejoin: round; stroke-linecap: round; }
.key { color: var(--hue); font-weight: bold; }
.hue0 { --hue: var(--line); } .hue1 { --hue: var(--shift); } .hue2 { --hue: var(--good); }
.hue3 { --hue: #b4479b; } .hue4 { --hue: #1b9aaa; } .hue5 { --hue: #8a6fd6; }
.hue6 { --hue: #9a8419; } .hue7 { --hue: #d4566a; }
.engine { stroke: var(--faint); stroke-dasharray: 6 4; }
.critical { r: 4px; stroke: var(--ink); stroke-width: 1.5; fill: var(--page); }
.lone { r: 2.5px; fill: var(--hue); }
@media print { .scroll { max-height: none; } h2 { break-after: avoid; }
  .rows, .rows > * { min-width: 0; } .rows tbody + tbody { content-visibility: visible; } }
</style>
)";

std::string heading_html(const Answer& answer) {
  const std::string name =
      html_escaped(answer.problem.name.empty() ? "Eigenvalues" : answer.problem.name);
  std::string facts = problem_text(answer.problem);
  if (!answer.parameters.empty()) facts += " \u00b7 " + parameters_text(answer.parameters);
  facts += " \u00b7 " + work_text(answer.statistics);
  if (!answer.job_id.empty()) facts += " \u00b7 " + answer.job_id;
  return fmt::format("<title>{0} \u2013 plmr</title>\n<h1>{0}</h1>\n<p class=\"aside\">{1}</p>\n",
                     name, html_escaped(facts));
}

std::string provenance_html(const Provenance& provenance) {
  std::string rows;
  const auto add = [&](std::string_view name, const std::string& html) {
    rows += fmt::format("<tr><th>{}<td>{}</tr>\n", name, html);
  };
  add("command", "<code>" + html_escaped(provenance.command) + "</code>");
  for (const InputFile& file : provenance.inputs) {
    std::string text = html_escaped(file.name);
    if (file.bytes) {
      text += fmt::format(R"( <span class="aside">{}, changed {}</span>)", size_text(*file.bytes),
                          time_text(file.change_time));
    }
    add(file.role, text);
  }
  add("written",
      fmt::format("{}, by plmr {}", time_text(provenance.time), html_escaped(provenance.version)));
  return "<section><h2>Inputs</h2>\n<table id=\"inputs\">\n" + rows + "</table></section>\n";
}

}  // namespace

std::string page_html(const Answer& answer, const Provenance& provenance, std::string_view body) {
  return fmt::format("{}{}{}{}</html>\n", kPageHead, heading_html(answer), body,
                     provenance_html(provenance));
}

std::string certificate_html(const Certificate& certificate, const std::string& sentence,
                             const std::vector<std::string>& reasons) {
  std::string_view tone = "proved";
  std::string_view headline = "Certified complete";
  if (!certificate.complete) {
    tone = "open";
    headline = "Not certified";
  } else if (certificate.basis != Basis::kProved) {
    tone = "assumed";
    headline = "Complete, on an assumption";
  } else if (certificate.evidence == Evidence::kProbable) {
    tone = "probable";
    headline = "Complete, by a random test";
  }
  std::string items;
  for (const std::string& reason : reasons) {
    items += fmt::format("<li>{}</li>", html_escaped(reason));
  }
  for (const std::string& note : certificate.notes) {
    items += fmt::format(R"(<li class="aside">{}</li>)", html_escaped(note));
  }
  return fmt::format(
      "<section id=\"certificate\" class=\"{}\"><strong>{}</strong><p>{}</p>{}</section>\n", tone,
      headline, html_escaped(sentence), items.empty() ? "" : "<ul>" + items + "</ul>");
}

std::string section_html(std::string_view title, std::string_view caption, std::string_view body) {
  return fmt::format("<section><h2>{}</h2>\n<p class=\"aside\">{}</p>\n{}</section>\n", title,
                     caption, body);
}

std::string table_html(std::string_view id, const std::vector<Column>& columns) {
  std::string table = fmt::format(
      R"(<div class="scroll" tabindex="0"><table id="{}" class="rows"><thead><tr>)", id);
  for (const Column& column : columns) table += "<th>" + html_escaped(column.heading);
  // A browser lays out only the groups in view, which saves it seconds on a long table.
  constexpr std::size_t kRowsInAGroup = 100;
  for (std::size_t row = 0; row < columns.front().cells.size(); ++row) {
    table += row % kRowsInAGroup == 0 ? "<tbody><tr>" : "<tr>";
    for (const Column& column : columns) table += "<td>" + html_escaped(column.cells[row]);
    table += "</tr>\n";
  }
  return table + "</table></div>";
}

}  // namespace plmr::client
