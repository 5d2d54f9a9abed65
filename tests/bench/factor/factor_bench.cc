// Times the analysis, the factorization and block solves of indefinite matrices.
//
// usage: factor_bench [--threads N] [CASE ...]
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <string>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/threads.h"
#include "core/factor/factorization.h"
#include "tests/core/factor/matrices.h"

namespace plmr::testing {
namespace {

int threads = 1;

// One thread's time is the processor's, which other processes disturb less.
double now() {
  if (threads == 1) return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double seconds_of(const std::function<void()>& work) {
  const double start = now();
  work();
  return now() - start;
}

double median_seconds(const std::function<void()>& prepare, const std::function<void()>& work) {
  constexpr double kBudgetSeconds = 0.1;
  constexpr std::size_t kMostRuns = 200;
  std::vector<double> times;
  for (double total = 0;
       times.size() < 3 || (total < kBudgetSeconds && times.size() < kMostRuns);) {
    prepare();
    total += times.emplace_back(seconds_of(work));
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
}

struct Variant {
  const char* name;
  Precision precision = Precision::kDouble;
  bool keep_factor = true;
  FactorStorage storage = FactorStorage::kMemory;
};

template <class Scalar>
void time_variant(const std::shared_ptr<const Analysis<Scalar>>& analysis, Index order,
                  double shift, const Variant& variant) {
  Context context;
  const auto factorizer = make_factorizer(analysis, variant.storage);
  const std::vector<double> coefficients = {1, -shift};
  const FactorRequest request = {.coefficients = coefficients,
                                 .precision = variant.precision,
                                 .keep_factor = variant.keep_factor,
                                 .threads = threads};
  std::unique_ptr<Factorization<Scalar>> factors;
  const double seconds = median_seconds(
      [] {}, [&] { factors = factorizer->factor(request, context, std::move(factors)); });
  std::printf("  %-9s %9.3f ms, %6.1f MB, growth %.0e", variant.name, 1e3 * seconds,
              1e-6 * static_cast<double>(factorizer->cost(request).peak_bytes), factors->growth());
  for (const Index columns : {4, 8, 16}) {
    if (!variant.keep_factor) break;
    Block<Scalar> block(order, columns);
    std::printf("; %ld columns %.3f ms", columns,
                1e3 * median_seconds([&] { fill_random(1, block.view()); },
                                     [&] { factors->solve(block.view(), context); }));
  }
  std::printf("\n");
}

template <class Scalar>
void time_case(const MatrixPointer<Scalar>& matrix, double shift) {
  Context context;
  const KernelThreads team(context, threads);
  const std::vector matrices = {matrix, identity<Scalar>(static_cast<int>(matrix->order))};
  std::shared_ptr<const Analysis<Scalar>> analysis;
  const double analysis_seconds =
      seconds_of([&] { analysis = std::make_shared<Analysis<Scalar>>(matrices, context); });
  const FactorCost cost = analysis->cost();
  std::printf("  order %ld, %ld entries in L, %.2g flops, %.0f MB; analysis %.1f ms\n",
              matrix->order, cost.entries, cost.flops, 1e-6 * static_cast<double>(cost.peak_bytes),
              1e3 * analysis_seconds);
  constexpr double kMostFlopsTimed = 1e12;
  constexpr double kMostFlopsExtended = 1e10;
  if (cost.flops > kMostFlopsTimed) return;
  for (const Variant& variant : {Variant{"double"},
                                 {"count", Precision::kDouble, false},
                                 {"single", Precision::kSingle},
                                 {"extended", Precision::kExtended},
                                 {"disk", Precision::kDouble, true, FactorStorage::kDisk}}) {
    if (variant.precision == Precision::kExtended && cost.flops > kMostFlopsExtended) continue;
    time_variant(analysis, matrix->order, shift, variant);
  }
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
  std::vector<std::string> names(arguments + 1, arguments + count);
  if (names.size() >= 2 && names[0] == "--threads") {
    threads = std::stoi(names[1]);
    names.erase(names.begin(), names.begin() + 2);
  }
  for (const Case& each : cases) {
    if (names.empty() ? !each.by_default : std::ranges::count(names, each.name) == 0) continue;
    std::printf("%s\n", each.name.c_str());
    each.run();
  }
}
