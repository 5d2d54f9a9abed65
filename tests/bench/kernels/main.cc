// Speeds of the dense kernels, the small decompositions and the operators, on one core.
//   plmr_bench_kernels [tall|small|operators]
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/small.h"
#include "core/problem/assemble.h"
#include "core/sparse/operator.h"
#include "tests/bench/kernels/peak.h"

namespace plmr {
namespace {

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

// Seconds a call, from the quickest of many short batches, which shuts out other processes.
double seconds(const std::function<void()>& work) {
  constexpr double kBatchSeconds = 5e-4;
  constexpr double kTotalSeconds = 0.015;
  constexpr int kFewestBatches = 5;
  double best = kInfinity;
  double total = 0;
  for (int batch = 0, calls = 1; batch < kFewestBatches || total < kTotalSeconds; ++batch) {
    const double start = thread_seconds();
    for (int call = 0; call < calls; ++call) work();
    const double elapsed = thread_seconds() - start;
    best = std::min(best, elapsed / calls);
    total += elapsed;
    if (elapsed < kBatchSeconds) calls *= 2;
  }
  return best;
}

template <class Scalar>
constexpr const char* kField = kIsComplex<Scalar> ? "complex" : "real";

template <class Scalar>
Block<Scalar> random_block(Index rows, Index cols, std::uint64_t seed) {
  Block<Scalar> block(rows, cols);
  fill_random(seed, block.view());
  return block;
}

// Orthonormal, so that repeated products neither overflow nor underflow.
template <class Scalar>
Block<Scalar> random_rotation(Index rows, Index cols) {
  Block<Scalar> rotation(rows, cols);
  unitary_factor(random_block<Scalar>(rows, cols, 3).view(), rotation.view());
  return rotation;
}

template <class Scalar>
void report_tall(Index n, Index d, Index q) {
  Block<Scalar> basis = random_block<Scalar>(n, d + q, 1);
  Block<Scalar> block = random_block<Scalar>(n, q, 2);
  Block<Scalar> small(d, q);
  const Index kept = d * 3 / 5;
  const Block<Scalar> update = random_rotation<Scalar>(d + q, q);
  const Block<Scalar> restart = random_rotation<Scalar>(d, kept);
  const View<Scalar> v = basis.columns(0, d);
  const auto rate = [n](Index inner, Index cols, const std::function<void()>& work) {
    return (kIsComplex<Scalar> ? 8e-9 : 2e-9) * static_cast<double>(n * inner * cols) /
           seconds(work);
  };
  std::printf("%-8s %7ld %4ld %3ld", kField<Scalar>, n, d, q);
  std::printf(" %8.1f", rate(d, q, [&] { adjoint_multiply(v, block.view(), small.view()); }));
  std::printf(" %8.1f", rate(d, q, [&] { multiply(v, small.view(), block.view()); }));
  std::printf(" %8.1f", rate(d + q, q, [&] { multiply_in_place(basis.view(), update.view(), d); }));
  std::printf(" %8.1f\n",
              rate(d, kept, [&] { multiply_in_place(basis.view(), restart.view(), 0); }));
}

void report_tall_qr(Index n, Index d) {
  const Block<double> start = random_block<double>(n, d, 1);
  Block<double> block(n, d);
  Block<double> triangle(d, d);
  const double time = seconds([&] {
    copy(start.view(), block.view());
    triangular_factor(block.view(), triangle.view());
  });
  std::printf("QR of %ld by %ld, with a copy: %.1f GFLOP/s\n", n, d,
              2e-9 * static_cast<double>(n * d * d) / time);
}

void report_tall_kernels() {
  std::printf("\nGFLOP/s with a basis V of n by d and a block W of q columns\n");
  std::printf("%-8s %7s %4s %3s %8s %8s %8s %8s\n", "", "n", "d", "q", "V*W", "VY", "update",
              "restart");
  for (const Index n : {4096, 16384, 40000, 125000}) {
    for (const auto& [d, q] : {std::pair{20, 1}, {20, 2}, {48, 4}, {96, 8}}) {
      report_tall<double>(n, d, q);
    }
  }
  report_tall<double>(27000, 160, 12);
  report_tall<double>(27000, 250, 16);
  report_tall<double>(27000, 250, 32);
  for (const Index n : {1024, 16384}) {
    for (const auto& [d, q] : {std::pair{20, 2}, {48, 4}, {96, 8}}) report_tall<Complex>(n, d, q);
  }
  for (const Index d : {8, 30, 90, 270}) report_tall_qr(16000, d);
}

template <class Scalar>
void report_small(Index order) {
  const Block<Scalar> general = random_block<Scalar>(order, order, 1);
  Block<Scalar> definite(order, order);
  adjoint_multiply(general.view(), general.view(), definite.view());
  Block<Scalar> work(order, order);
  Block<Scalar> sides(order, order);
  std::vector<double> values(order);
  const std::function<void()> jobs[] = {
      [&] { multiply(general.view(), general.columns(0, 1), work.columns(0, 1)); },
      [&] { multiply(general.view(), general.view(), work.view()); },
      [&] { adjoint_multiply(general.view(), general.view(), work.view()); },
      [&] {
        copy(definite.view(), work.view());
        hermitian_eigen(work.view(), values);
      },
      [&] {
        copy(definite.view(), work.view());
        inverse_cholesky(work.view(), 0);
      },
      [&] { unitary_factor(general.columns(0, order / 2), work.view()); },
      [&] {
        copy(general.view(), work.view());
        copy(definite.view(), sides.view());
        solve_linear(work.view(), sides.view());
      }};
  std::printf("%-8s %5ld", kField<Scalar>, order);
  for (const auto& job : jobs) std::printf(" %8.2f", 1e6 * seconds(job));
  std::printf("\n");
}

void report_small_matrices() {
  std::printf("\nMicroseconds for square matrices\n%-8s %5s %8s %8s %8s %8s %8s %8s %8s\n", "",
              "order", "Ax", "AB", "A*B", "eigen", "cholesky", "unitary", "solve");
  for (const Index order : {6, 12, 20, 32, 48, 100, 200}) report_small<double>(order);
  for (const Index order : {12, 20, 48, 100, 200}) report_small<Complex>(order);
}

// `offsets` lists the distances to a row's neighbours after it.
template <class Scalar>
void report_operator(const char* name, Index order,
                     const std::function<std::vector<Index>(Index row)>& offsets) {
  Triplets triplets;
  triplets.order = order;
  triplets.mirrored = true;
  for (Index row = 0; row < order; ++row) {
    for (const Index offset : offsets(row)) {
      if (row + offset >= order) continue;
      triplets.rows.push_back(static_cast<std::int32_t>(row));
      triplets.columns.push_back(static_cast<std::int32_t>(row + offset));
      const double value = std::sin(3 * row + offset + 1);
      triplets.real.push_back(kIsComplex<Scalar> ? 0 : value);
      if (kIsComplex<Scalar>) triplets.imaginary.push_back(value);
    }
  }
  const auto matrix = assemble<Scalar>(std::move(triplets), name);
  const auto action = make_operator(matrix);
  std::printf("%-26s %7ld", name, order);
  for (const Index cols : {1, 2, 4, 8, 16}) {
    const Block<Scalar> block = random_block<Scalar>(order, cols, 1);
    Block<Scalar> product(order, cols);
    const double flops =
        (kIsComplex<Scalar> ? 4 : 2) * static_cast<double>(matrix->values.size() * cols);
    std::printf(" %7.1f",
                1e-9 * flops / seconds([&] { action->apply(block.view(), product.view()); }));
  }
  std::printf("\n");
}

void report_operators() {
  using Offsets = std::vector<Index>;
  std::printf("\nGFLOP/s of sparse products, by columns\n%-26s %7s %7d %7d %7d %7d %7d\n", "", "n",
              1, 2, 4, 8, 16);
  report_operator<double>("diagonal", 4096, [](Index) { return Offsets{0}; });
  report_operator<double>("periodic band", 16384, [](Index) { return Offsets{0, 1, 2, 16383}; });
  report_operator<double>("five-point stencil", 40000, [](Index) { return Offsets{0, 1, 200}; });
  report_operator<double>("seven-point stencil", 27000, [](Index) {
    return Offsets{0, 1, 30, 900};
  });
  report_operator<double>("unstructured, 61 a row", 30000, [](Index row) {
    Offsets offsets = {0};
    for (Index k = 0; k < 30; ++k) offsets.push_back(1 + 40 * k + (row * (k + 7) + k) % 37);
    return offsets;
  });
  report_operator<Complex>("imaginary checkerboard", 1024, [](Index) {
    Offsets offsets;
    for (Index offset = 1; offset < 1024; offset += 2) offsets.push_back(offset);
    return offsets;
  });
}

}  // namespace
}  // namespace plmr

int main(int argc, char** argv) {
  const std::string_view part = argc > 1 ? argv[1] : "";
  if (argc > 2 || (!part.empty() && part != "tall" && part != "small" && part != "operators")) {
    std::fputs("usage: plmr_bench_kernels [tall|small|operators]\n", stderr);
    return 2;
  }
  const double peak = 1e-9 * plmr::spin_multiply_adds() / plmr::seconds(plmr::spin_multiply_adds);
  std::printf("Peak of one core with %s: %.1f GFLOP/s\n", plmr::instruction_set(), peak);
  if (part.empty() || part == "tall") plmr::report_tall_kernels();
  if (part.empty() || part == "small") plmr::report_small_matrices();
  if (part.empty() || part == "operators") plmr::report_operators();
  return 0;
}
