// Times the analysis, the factorization and block solves of indefinite matrices.
//
// usage: factor_bench [CASE ...]
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <string>
#include <vector>

#include "core/dense/kernels.h"
#include "core/sparse/ldl.h"
#include "tests/core/factor/matrices.h"

namespace plmr::testing {
namespace {

double processor_seconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

double median_seconds(const std::function<void()>& prepare, const std::function<void()>& work) {
  constexpr double kBudgetSeconds = 0.1;
  constexpr std::size_t kMostRuns = 200;
  std::vector<double> times;
  for (double total = 0;
       times.size() < 3 || (total < kBudgetSeconds && times.size() < kMostRuns);) {
    prepare();
    total += times.emplace_back(processor_seconds(work));
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
}

template <class Scalar>
void time_solves(const char* label, const Ldl<Scalar>& ldl, Index order) {
  std::printf("  %s solve, ms:", label);
  for (const Index columns : {1, 4, 8, 12, 16}) {
    Block<Scalar> block(order, columns);
    std::printf("  %ld: %.3f", columns,
                1e3 * median_seconds([&] { fill_random(1, block.view()); },
                                     [&] { ldl.solve(block.view()); }));
  }
  std::printf("\n");
}

template <class Scalar>
void time_case(const MatrixPointer<Scalar>& matrix, double shift) {
  Context context;
  const std::vector matrices = {matrix, identity<Scalar>(static_cast<int>(matrix->order))};
  std::shared_ptr<const Analysis<Scalar>> analysis;
  const double analysis_seconds =
      processor_seconds([&] { analysis = std::make_shared<Analysis<Scalar>>(matrices, context); });
  const FactorCost cost = analysis->cost();
  std::printf("  order %ld, %ld entries in L, %.2g flops, %.0f MB; analysis %.1f ms\n",
              matrix->order, cost.entries, cost.flops, 1e-6 * static_cast<double>(cost.peak_bytes),
              1e3 * analysis_seconds);
  constexpr double kMostFlopsTimed = 1e12;
  if (cost.flops > kMostFlopsTimed) return;

  Ldl<Scalar> ldl(analysis);
  std::vector<double> coefficients = {1, -shift};
  const auto factor = [&] { ldl.factor(coefficients, context); };
  const double seconds = median_seconds([&] { coefficients[1] *= 1.0001; }, factor);
  std::printf("  factor %.3f ms, %.1f GFLOP/s, %.1f MB, growth %.1e\n", 1e3 * seconds,
              1e-9 * cost.flops / seconds, 1e-6 * static_cast<double>(ldl.bytes()), ldl.growth());
  time_solves("double", ldl, matrix->order);
  std::printf("  demote %.3f ms\n", 1e3 * processor_seconds([&] { ldl.demote(); }));
  time_solves("single", ldl, matrix->order);
}

MatrixPointer<Complex> dense_complex(int order) {
  MatrixBuilder<Complex> builder(order);
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i)
      builder.add(i, j, i == j ? j : std::polar(1.0 / (i - j), 1.0 * i * j));
  }
  return builder.build();
}

struct Case {
  std::string name;
  void (*run)();
  bool by_default = true;
};

}  // namespace
}  // namespace plmr::testing

int main(int count, char** arguments) {
  using namespace plmr::testing;  // NOLINT(google-build-using-namespace)
  const std::vector<Case> cases = {
      {"diagonal", [] { time_case(toeplitz<double>(4096, {2}), 1); }},
      {"tridiagonal", [] { time_case(laplacian<double>(10000, 1), 0.01); }},
      {"ring",
       [] {
         time_case(toeplitz<double>(16384, {6, -4, 1}, true), 15.9);
       }},
      {"square-100", [] { time_case(laplacian<double>(100, 2), 1.5); }},
      {"square-200", [] { time_case(laplacian<double>(200, 2), 0.1); }},
      {"cube-30", [] { time_case(laplacian<double>(30, 3), 1.2); }},
      {"dense-complex", [] { time_case(dense_complex(1024), 300.5); }},
      {"cube-50", [] { time_case(laplacian<double>(50, 3), 2); }, false},
      {"cube-100", [] { time_case(laplacian<double>(100, 3), 0.03); }, false},
  };
  const std::vector<std::string> names(arguments + 1, arguments + count);
  for (const Case& each : cases) {
    if (names.empty() ? !each.by_default : std::ranges::count(names, each.name) == 0) continue;
    std::printf("%s\n", each.name.c_str());
    each.run();
  }
}
