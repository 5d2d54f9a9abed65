#include "core/problem/problem.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <future>
#include <numbers>
#include <utility>

#include "core/problem/assemble.h"
#include "core/problem/caches.h"

namespace plmr {
namespace {

using Rows = std::vector<std::vector<double>>;

Term<double> term_of(const char* function, const Rows& rows) {
  Triplets triplets;
  triplets.order = std::ssize(rows);
  for (std::int32_t i = 0; i < triplets.order; ++i) {
    for (std::int32_t j = 0; j < triplets.order; ++j) {
      triplets.rows.push_back(i);
      triplets.columns.push_back(j);
      triplets.real.push_back(rows[i][j]);
    }
  }
  return {Expression(function), assemble<double>(triplets, "A")};
}

// Its eigenvalues are 2 - sqrt 2, 2 and 2 + sqrt 2.
std::vector<Term<double>> chain_terms(const char* function = "-lambda") {
  return {term_of("1", {{2, -1, 0}, {-1, 2, -1}, {0, -1, 2}}),
          {Expression(function), identity_matrix<double>(3)}};
}

TEST(Problem, RefusesWhatIsNoProblem) {
  EXPECT_THROW(Problem<double>({}), InputError);
  EXPECT_THROW(Problem<double>({{Expression("1")}}), InputError);
  EXPECT_THROW(Problem<double>(chain_terms(), Interval{1, 1}), InputError);
  std::vector<Term<double>> terms = chain_terms();
  terms.push_back({Expression("1"), identity_matrix<double>(11), nullptr, "M.mtx"});
  try {
    const Problem<double> problem(terms);
    FAIL();
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(),
                 "the matrices differ in size: term 1 has order 3, but M.mtx has order 11");
  }
}

TEST(Problem, EvaluatesItsFunctionsAndNorms) {
  EXPECT_TRUE(Problem<double>(chain_terms("3 - lambda/2")).is_linear());
  const Problem<double> problem(chain_terms("-lambda^2"));
  EXPECT_FALSE(problem.is_linear());
  std::vector<double> values(2);
  std::vector<double> slopes(2);
  problem.evaluate(3, values, slopes);
  EXPECT_EQ(values, (std::vector<double>{1, -9}));
  EXPECT_EQ(slopes, (std::vector<double>{0, -6}));
  EXPECT_EQ(problem.magnitude(3), 4 + 9);
  EXPECT_NEAR(problem.frobenius_norm(3), std::sqrt(3 * 49 + 4), 1e-13);
  EXPECT_NEAR(problem.frobenius_norm(1e100) / 1e200, std::numbers::sqrt3, 1e-14);
}

TEST(Problem, MatrixFreeTermsCannotBeFactored) {
  std::vector<Term<double>> terms = chain_terms();
  terms[0].action = make_operator(std::exchange(terms[0].matrix, nullptr));
  const Problem<double> problem(terms);
  EXPECT_FALSE(problem.has_matrices());
  EXPECT_EQ(problem.row_weights(std::vector{1.0, 2.0}), std::vector<double>(3, 6));
  Context context;
  Statistics statistics;
  EXPECT_THROW(problem.factorization(1, context, statistics), InputError);
}

// The root of one scalar equation, as a Rayleigh functional: f(lambda) - level = 0.
double root_of(const char* function, double level, double guess, Interval bounds) {
  const Problem<double> problem({term_of(function, {{1}}), term_of("-1", {{1}})});
  return problem.rayleigh_functional(std::vector{1.0, level}, guess, bounds).value_or(std::nan(""));
}

constexpr Interval kEverywhere = {-kInfinity, kInfinity};

TEST(RayleighFunctional, FindsRootsToFullPrecision) {
  EXPECT_DOUBLE_EQ(root_of("lambda", 1e-30, 1e20, kEverywhere), 1e-30);
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 2, 1, kEverywhere), std::numbers::sqrt2);
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 2, -1e-3, kEverywhere), -std::numbers::sqrt2);
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 1e-40, 1, {0, 1}), 1e-20);
  EXPECT_DOUBLE_EQ(root_of("lambda^2 - 4", 0, 3, {0, 5}), 2);
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 4, 1, {0, 2}), 2);
}

TEST(RayleighFunctional, RecoversWhereNewtonFails) {
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 4, 0, {0, kInfinity}), 2);
  EXPECT_DOUBLE_EQ(root_of("lambda^2", 4, -0.5, {-1, 3}), 2);
  EXPECT_DOUBLE_EQ(root_of("exp(lambda)", 2, 600, kEverywhere), std::numbers::ln2);
  EXPECT_DOUBLE_EQ(root_of("exp(lambda)", 2, -600, {-700, 700}), std::numbers::ln2);
  EXPECT_DOUBLE_EQ(root_of("atan(lambda)", 0.5, 50, kEverywhere), std::tan(0.5));
  EXPECT_NEAR(root_of("log(lambda)", -30, 5, {0, 9}) / std::exp(-30), 1, 1e-13);
  EXPECT_DOUBLE_EQ(root_of("1/(lambda - 1)", 1e9, 5, {1, 9}), 1 + 1e-9);
  EXPECT_DOUBLE_EQ(root_of("1/(lambda - 1)", 4, 1, {1, 9}), 1.25);
}

TEST(RayleighFunctional, InventsNoRoot) {
  EXPECT_TRUE(std::isnan(root_of("lambda", 3, 0, {-1, 2})));
  EXPECT_TRUE(std::isnan(root_of("lambda^2", -1, 3, kEverywhere)));
  EXPECT_TRUE(std::isnan(root_of("lambda^2", 9, 1, {0, 2})));
  EXPECT_TRUE(std::isnan(root_of("exp(-lambda)", 0, 1, kEverywhere)));
  EXPECT_TRUE(std::isnan(root_of("1/(lambda - 1/3)", 0, 0.2, {0, 1})));
  EXPECT_TRUE(std::isnan(root_of("tan(lambda)", 0.1, 1.5, {1, 2})));
}

TEST(RowWeights, AreTheDiagonalWhereThatDominates) {
  EXPECT_EQ(Problem<double>(chain_terms()).row_weights(std::vector{3.0, 0.5}),
            std::vector<double>(3, 6.5));
}

TEST(RowWeights, EquilibrateAndFollowADiagonalScaling) {
  const Rows saddle = {{2, -1, 3, 0}, {-1, 2, 1, 0}, {3, 1, 0, 0}, {0, 0, 0, 0}};
  const Rows hollow = {{0, 1, 0, 0}, {1, 0, 1e-8, 0}, {0, 1e-8, 0, 5}, {0, 0, 5, 1e-30}};
  const std::vector<double> scales = {1e-12, 1e7, 1e15, 1};
  const auto weights_of = [](const Rows& rows) {
    return Problem<double>({term_of("1", rows)}).row_weights(std::vector{1.0});
  };
  for (const Rows& rows : {saddle, hollow}) {
    Rows scaled = rows;
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) scaled[i][j] *= scales[i] * scales[j];
    }
    const std::vector<double> weights = weights_of(scaled);
    EXPECT_GT(weights[3], 0);
    for (int i = 0; i < 3; ++i) {
      double largest = 0;
      for (int j = 0; j < 4; ++j) {
        largest = std::max(largest, std::abs(scaled[i][j]) / std::sqrt(weights[i] * weights[j]));
      }
      EXPECT_NEAR(std::log2(largest), 0, 1);
      if (rows == saddle) {
        EXPECT_NEAR(weights[i] / (scales[i] * scales[i]), weights_of(rows)[i], 1e-12);
      }
    }
  }
}

TEST(Factorizations, AreKeptOnlyWithinTheBudget) {
  const Problem<double> problem(chain_terms());
  Context context;
  Statistics statistics;
  const auto at = [&](double shift) { return problem.factorization(shift, context, statistics); };
  const std::size_t bare = problem.bytes();
  EXPECT_EQ(at(1)->inertia().negative, 1);
  EXPECT_EQ(at(3)->inertia().negative, 2);
  EXPECT_GT(problem.bytes(), bare);
  const std::size_t each = at(40)->bytes();
  EXPECT_EQ(statistics.factorizations, 3);
  EXPECT_EQ(problem.cache_bytes(), 0);

  problem.set_cache_budget(2 * each + each / 2);
  const auto first = at(10);
  const auto second = at(20);
  EXPECT_EQ(at(10), first);
  at(30);
  EXPECT_EQ(at(10), first);
  EXPECT_EQ(statistics.factorizations, 6);
  EXPECT_NE(at(20), second);
  problem.set_cache_budget(0);
  EXPECT_EQ(problem.cache_bytes(), 0);
}

TEST(Factorizations, AreRefusedAtAPole) {
  Context context;
  Statistics statistics;
  EXPECT_THROW(Problem<double>(chain_terms("1/lambda")).factorization(0, context, statistics),
               InputError);
}

TEST(MadeOnce, OutlivesACancelledMakerAndACancelledWaiter) {
  struct Stopped : Context {
    bool keep_going() override { return false; }
  } stopped;
  Context running;
  MadeOnce<int> once;
  std::promise<void> started;
  std::promise<void> released;
  auto maker = std::async(std::launch::async, [&] {
    return once.get(running, [&]() -> std::shared_ptr<const int> {
      started.set_value();
      released.get_future().wait();
      throw Cancelled();
    });
  });
  started.get_future().wait();
  int made = 0;
  const auto make = [&] { return std::make_shared<const int>(++made); };
  EXPECT_THROW(once.get(stopped, make), Cancelled);
  EXPECT_EQ(once.peek(), nullptr);
  released.set_value();
  EXPECT_EQ(*once.get(running, make), 1);
  EXPECT_EQ(*once.get(running, make), 1);
  EXPECT_THROW(maker.get(), Cancelled);
}

}  // namespace
}  // namespace plmr
