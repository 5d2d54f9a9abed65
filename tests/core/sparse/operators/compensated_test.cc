#include "core/sparse/compensated.h"

#include <gtest/gtest.h>

#include <random>

#include "core/dense/kernels.h"
#include "core/dense/targets.h"
#include "core/dense/threads.h"
#include "tests/core/factor/matrices.h"

namespace plmr::testing {
namespace {

// fill_random() gives multiples of 2^-53, so sums of their products are exact in 128-bit integers.
__extension__ using Exact = __int128;
Exact in_units(double value, int bits) { return static_cast<Exact>(std::ldexp(value, bits)); }

template <class Scalar>
void expect_doubled_precision(int order, Index columns) {
  std::mt19937 random(order);
  Block<Scalar> entries(order, 4);
  fill_random(1, entries.view());
  MatrixBuilder<Scalar> builder(order);
  for (int i = 0; i < order; ++i) {
    builder.add(i, 0, entries.view()(i, 0));  // one long row
    if (i > 0) builder.add(i, 1 + static_cast<int>(random() % i), entries.view()(i, 1));
  }
  const auto matrix = builder.build();
  Block<Scalar> x(order, columns);
  Block<Scalar> high(order, columns);
  Block<Scalar> low(order, columns);
  fill_random(2, x.view());
  multiply_compensated(*matrix, x.view(), high.view(), low.view());

  for (Index k = 0; k < columns; ++k) {
    for (Index i = 0; i < order; ++i) {
      const Scalar leading = high.view()(i, k);
      const Scalar rest = low.view()(i, k);
      ASSERT_EQ(leading + rest, leading);
      Exact re = in_units(std::real(leading), 106) + in_units(std::real(rest), 106);
      Exact im = in_units(std::imag(leading), 106) + in_units(std::imag(rest), 106);
      double sizes = 0;
      for (Index at = matrix->column_starts[i]; at < matrix->column_starts[i + 1]; ++at) {
        const Complex a = conjugate(matrix->values[at]);
        const Complex b = x.view()(matrix->rows[at], k);
        const auto product = [](double p, double q) { return in_units(p, 53) * in_units(q, 53); };
        re -= product(a.real(), b.real()) - product(a.imag(), b.imag());
        im -= product(a.real(), b.imag()) + product(a.imag(), b.real());
        sizes += std::abs(a * b);
      }
      ASSERT_LE(std::hypot(static_cast<double>(re), static_cast<double>(im)), 16 * sizes + 2);
    }
  }
}

TEST(CompensatedProduct, AgreesWithIntegerArithmeticOnEveryInstructionSet) {
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    instruction_set_in_use = static_cast<InstructionSet>(set);
    for (const Index columns : {0, 1, 5, 11}) {
      expect_doubled_precision<double>(300, columns);
      expect_doubled_precision<Complex>(300, columns);
    }
  }
}

TEST(CompensatedProduct, IsRightOnSeveralThreads) {
  Context context;
  const KernelThreads threads(context, 3);
  expect_doubled_precision<Complex>(13000, 2);
}

}  // namespace
}  // namespace plmr::testing
