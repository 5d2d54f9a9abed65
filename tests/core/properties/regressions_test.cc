// One problem for each kind of fault that the random runs have found. Its matrices and the oracle's
// values are in the folder `frozen`; random_problems --seed SEED --freeze 1 makes such a file.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "tests/core/properties/trials/frozen.h"

namespace plmr::trials {
namespace {

const std::filesystem::path kFolder = PLMR_FROZEN_FOLDER;

std::vector<std::string> names() {
  std::vector<std::string> found;
  for (const auto& file : std::filesystem::directory_iterator(kFolder))
    found.push_back(file.path().stem());
  std::ranges::sort(found);
  return found;
}

// Between the vectors of a pencil with a mass, which the plan shows by a domain without ends.
double worst_cosine(const Frozen& frozen, const Answer& answer) {
  double worst = 0;
  if (answer.plan.slices.empty() || std::isfinite(answer.plan.slices[0].domain.low) ||
      std::isfinite(answer.plan.slices[0].domain.high)) {
    return worst;
  }
  const auto product = [&](const std::vector<Complex>& x, const std::vector<Complex>& y) {
    Complex sum = 0;
    for (std::size_t j = 0; j < frozen.matrices.size(); ++j) {
      const Triplets& a = frozen.matrices[j];
      const double slope = frozen.functions[j].evaluate(0).slope;
      for (std::size_t k = 0; k < a.real.size() && slope != 0; ++k) {
        const Complex entry = slope * Complex(a.real[k], frozen.complex ? a.imaginary[k] : 0);
        sum += std::conj(x[a.rows[k]]) * entry * y[a.columns[k]];
        if (a.rows[k] != a.columns[k]) sum += std::conj(x[a.columns[k]] * entry) * y[a.rows[k]];
      }
    }
    return std::abs(sum);
  };
  for (std::size_t i = 0; i < answer.vectors.size(); ++i) {
    for (std::size_t k = 0; k <= i; ++k) {
      worst = std::max(worst,
                       std::abs(product(answer.vectors[i], answer.vectors[k]) - (i == k ? 1 : 0)));
    }
  }
  return worst;
}

class Regression : public testing::TestWithParam<std::string> {};

// Most were faults of the window, which the automatic method would avoid on so small a problem.
TEST_P(Regression, IsSolvedWithAndWithoutTheWindow) {
  std::ifstream file(kFolder / (GetParam() + ".txt"));
  const Frozen frozen = read_frozen(file);
  Options window = frozen.options;
  if (window.method == Method::kAuto) window.method = Method::kBplmr;
  for (const Options& options : {window, Options()}) {
    const Answer answer = frozen.solve(options);
    const Certificate& certificate = answer.summary.certificate;
    if (GetParam().starts_with("declined")) {
      ASSERT_EQ(certificate.reasons.size(), 1);
      EXPECT_NE(certificate.reasons[0].find("below what rounding allows"), std::string::npos);
    } else {
      EXPECT_TRUE(certificate.complete) << testing::PrintToString(certificate.reasons);
    }
    ASSERT_EQ(answer.pairs.size(), frozen.values.size()) << answer.refusal;
    for (std::size_t k = 0; k < frozen.values.size(); ++k) {
      const Eigenpair& pair = answer.pairs[k];
      const double allowed = std::min(pair.error_estimate, 1e-8 * std::abs(pair.value));
      EXPECT_NEAR(pair.value, frozen.values[k], allowed + frozen.slacks[k]) << k;
    }
    EXPECT_LE(worst_cosine(frozen, answer), 1e-6);
  }
}

INSTANTIATE_TEST_SUITE_P(Frozen, Regression, testing::ValuesIn(names()),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace plmr::trials
