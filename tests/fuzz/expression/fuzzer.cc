// Any text is refused with a printable message, or gives a function whose ranges hold its values.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <string_view>
#include <vector>

#include "core/error.h"
#include "core/function/formula.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
#include "core/function/singularities.h"

namespace {

// A search for poles may take a second, so only short texts get one.
constexpr std::size_t kLongestSearched = 24;

void require(bool condition) {
  if (!condition) std::abort();
}

void check_ranges(const plmr::Expression& expression) {
  for (const plmr::Interval x : {plmr::Interval{-2, 3}, {0, 1e-3}, {0.7, 0.71}, {-40, -39}}) {
    const plmr::Enclosure whole = enclose(expression, x);
    if (whole.regularity != plmr::Regularity::kSmooth) continue;
    for (const double point : {x.low, middle(x), x.high}) {
      // Both hold the exact value, so they must overlap.
      const plmr::Enclosure single = enclose(expression, {point, point});
      require(width(intersection(whole.value, single.value)) >= 0);
      require(width(intersection(whole.slope, single.slope)) >= 0);
      if (single.regularity == plmr::Regularity::kSmooth) {
        require(std::isfinite(expression.evaluate(point).value));
      }
    }
  }
}

void check_function(const plmr::Expression& expression, bool search) {
  if (const auto coefficients = polynomial_coefficients(expression)) {
    require(!coefficients->empty());
  }
  check_ranges(expression);
  if (!search) return;
  if (const auto corner = find_corner(expression, {0.5, 2})) require(*corner > 0.5 && *corner < 2);
  double previous = -plmr::kInfinity;
  for (const plmr::Singularity& singularity : find_singularities(expression, {0.5, 2})) {
    require(previous < singularity.place.low && width(singularity.place) >= 0);
    previous = singularity.place.high;
  }
}

std::shared_ptr<const plmr::Symbols> symbols() {
  static const auto made = std::make_shared<const plmr::Symbols>(plmr::Symbols{
      {"p", "q"},
      {{"g", std::make_shared<plmr::Table>(std::vector{-50.0, 0.705, 1.0, 9.0},
                                           std::vector{3.0, -1.0, 2.0, 0.5})},
       {"h", std::make_shared<plmr::Table>(
                 std::vector{-1.0, 1.0, 3.0},
                 std::vector<std::vector<double>>{{0, 0.5, 0, 0.5}, {2, 0, -1}}, 0)}}});
  return made;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    using Part = plmr::Formula::Part;
    const plmr::Formula formula({reinterpret_cast<const char*>(data), size}, symbols());
    const std::vector values = {0.0, 1.5};
    check_function(formula.bind(Part::kReal, values), size <= kLongestSearched);
    check_function(formula.bind(formula.phase() ? Part::kAmplitude : Part::kImaginary, values),
                   false);
  } catch (const plmr::InputError& error) {
    const std::string_view message = error.what();
    require(!message.empty() &&
            std::ranges::none_of(message, [](char c) { return c >= 0 && c < ' '; }));
  }
  return 0;
}
