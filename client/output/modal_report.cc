#include "client/output/modal_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "client/output/charts.h"
#include "client/output/modal_table.h"
#include "client/output/page.h"
#include "client/output/plot.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

// "41% of the mass in x, 12% in z", leaving out what is slight.
std::string share_text(const Motions& fractions) {
  constexpr double kLeastShare = 0.01;
  std::string text;
  for (std::size_t motion = 0; motion < 3; ++motion) {
    if (!(fractions[motion] >= kLeastShare)) continue;
    text += fmt::format("{}{:.0f}%{} in {}", text.empty() ? "" : ", ", 100 * fractions[motion],
                        text.empty() ? " of the mass" : "", kMotionNames.at(motion));
  }
  return text.empty() ? "under 1% of the mass in x, y and z" : text;
}

std::string shapes_html(const Answer& answer, const Modal& modal) {
  if (modal.pictures.empty()) return "";
  const std::vector<Motions> fractions = mass_fractions(modal);
  std::string figures;
  for (const Picture& picture : modal.pictures) {
    const auto pair = std::ranges::find(answer.eigenpairs, picture.index, &Eigenpair::index);
    const std::size_t row = pair - answer.eigenpairs.begin();
    figures += fmt::format(
        R"(<figure><img alt="The shape of mode {0}" src="data:image/png;base64,{1}">)"
        R"(<figcaption><strong>Mode {0}</strong> at {2:.6g} Hz<span class="aside">{3}</span>)"
        "</figcaption></figure>\n",
        picture.index + 1, base64(picture.png), answer.unit.shown(pair->value),
        fractions.empty() ? "" : share_text(fractions[row]));
  }
  return section_html("Mode shapes",
                      "Displacements are exaggerated. Their size runs from none in blue to the "
                      "largest in yellow; the shadow is the structure at rest.",
                      "<div id=\"shapes\">\n" + figures + "</div>");
}

std::string running_mass_html(const Answer& answer, const Modal& modal) {
  const std::vector<Motions> sums = running_mass_fractions(modal);
  if (sums.empty()) return "";
  const auto frequency = [&](std::size_t row) {
    return answer.unit.shown(answer.eigenpairs[row].value);
  };
  const double last = frequency(sums.size() - 1);
  Plot plot(1000, 280, {"frequency (Hz)", std::min(0.0, frequency(0)), last + std::abs(last) / 50},
            {"effective mass (%)", 0, 100});
  std::string caption = "The share of the mass that the modes up to each frequency move, in";
  for (std::size_t motion = 0; motion < 3; ++motion) {
    if (std::isnan(sums.back()[motion])) continue;
    std::vector<Point> stairs = {{-HUGE_VAL, 0}};
    for (std::size_t row = 0; row < sums.size(); ++row) {
      stairs.push_back({frequency(row), stairs.back().y});
      stairs.push_back({frequency(row), 100 * sums[row][motion]});
    }
    stairs.push_back({HUGE_VAL, stairs.back().y});
    plot.line(stairs, fmt::format("branch hue{}", motion));
    caption += fmt::format(R"( <span class="key hue{}">{}</span> ({:.1f}%))", motion,
                           kMotionNames.at(motion), stairs.back().y);
  }
  return section_html("Effective mass", caption + '.',
                      plot.svg("The running totals of effective mass"));
}

std::string tables_html(const Answer& answer, const Modal& modal) {
  std::string caption = counted(std::ssize(answer.eigenpairs), "mode", "modes") + '.';
  if (modal.total_mass) {
    caption += fmt::format(" Effective masses are percentages of the totals {}.",
                           total_mass_text(*modal.total_mass, 0));
  }
  std::string html = section_html("Modes", caption, table_html("modes", mode_columns(answer)));
  const std::vector<Column> rotations = rotation_columns(answer);
  if (!modal.total_mass || rotations.empty()) return html;
  return html + section_html("Rotations",
                             fmt::format("About the axes through the origin, of the totals {}.",
                                         total_mass_text(*modal.total_mass, 3)),
                             table_html("rotations", rotations));
}

}  // namespace

std::string modal_sections_html(const Answer& answer) {
  if (!answer.modal) return "";
  const Modal& modal = *answer.modal;
  const std::string chart =
      modal.total_mass
          ? running_mass_html(answer, modal)
          : section_html("Spectrum", "The line steps up at each mode.", spectrum_svg(answer));
  return shapes_html(answer, modal) + chart + tables_html(answer, modal);
}

}  // namespace plmr::client
