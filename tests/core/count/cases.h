#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "core/count/planner.h"
#include "core/problem/assemble.h"

// Problems with known eigenvalues, and the check of a plan against them.
namespace plmr::count_cases {

using Values = std::vector<double>;
using Terms = std::vector<std::pair<std::string, Triplets>>;

// Adds to an entry and to its mirror image.
inline Triplets with(Triplets matrix, int row, int column, double value) {
  matrix.rows.push_back(std::max(row, column));
  matrix.columns.push_back(std::min(row, column));
  matrix.real.push_back(value);
  return matrix;
}

inline Triplets zero(int order) {
  Triplets matrix;
  matrix.order = order;
  matrix.mirrored = true;
  return matrix;
}

inline Triplets diagonal(const Values& entries) {
  Triplets matrix = zero(static_cast<int>(entries.size()));
  for (int i = 0; i < matrix.order; ++i) matrix = with(std::move(matrix), i, i, entries[i]);
  return matrix;
}

inline Triplets eye(int order, double value = 1) { return diagonal(Values(order, value)); }

inline Triplets chain(int order, double centre = 2, double side = -1) {
  Triplets matrix = eye(order, centre);
  for (int i = 1; i < order; ++i) matrix = with(std::move(matrix), i, i - 1, side);
  return matrix;
}

inline Triplets free_chain(int order) {
  return with(with(chain(order), 0, 0, -1), order - 1, order - 1, -1);
}

inline Triplets copies(const Triplets& block, int count) {
  const int order = static_cast<int>(block.order);
  Triplets matrix = zero(order * count);
  for (int first = 0; first < matrix.order; first += order) {
    for (std::size_t k = 0; k < block.real.size(); ++k) {
      matrix =
          with(std::move(matrix), first + block.rows[k], first + block.columns[k], block.real[k]);
    }
  }
  return matrix;
}

// Q diag(values) Q for a dense reflection Q, so that zeros among the values survive only to
// rounding.
inline Triplets reflected(const Values& values) {
  const int order = static_cast<int>(values.size());
  double norm = 0;
  for (int i = 0; i < order; ++i) norm += std::pow(std::sin(i + 1), 2);
  const auto q = [&](int i, int k) {
    return (i == k ? 1 : 0) - 2 * std::sin(i + 1) * std::sin(k + 1) / norm;
  };
  Triplets matrix = zero(order);
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int k = 0; k < order; ++k) sum += q(i, k) * values[k] * q(j, k);
      matrix = with(std::move(matrix), i, j, sum);
    }
  }
  return matrix;
}

inline Values sequence(int count, const std::function<double(int)>& entry) {
  Values values(count);
  for (int i = 0; i < count; ++i) values[i] = entry(i);
  return values;
}

// The eigenvalues of chain(order).
inline Values modes(int order) {
  return sequence(order, [order](int i) {
    return 4 * std::pow(std::sin(std::numbers::pi * (i + 1) / (2 * order + 2)), 2);
  });
}

// All that `roots` gives for each of the values, ascending.
inline Values mapped(const Values& values, const std::function<Values(double)>& roots) {
  Values all;
  for (const double value : values) {
    for (const double root : roots(value)) all.push_back(root);
  }
  std::sort(all.begin(), all.end());
  return all;
}

inline Terms pencil(const Triplets& a, const Triplets& b) { return {{"1", a}, {"-lambda", b}}; }
inline Terms standard(const Triplets& a) { return pencil(a, eye(static_cast<int>(a.order))); }

inline std::vector<Term<double>> assembled(const Terms& terms) {
  std::vector<Term<double>> result;
  for (const auto& [function, matrix] : terms) {
    result.push_back({Expression(function), assemble<double>(matrix, function)});
  }
  return result;
}

inline Selection between(double low, double high) { return {.interval = {low, high}}; }
inline Selection lowest(Index count) { return {.kind = Selection::Kind::kLowest, .count = count}; }
inline Selection highest(Index count) {
  return {.kind = Selection::Kind::kHighest, .count = count};
}
inline Selection near(double target, Index count) {
  return {.kind = Selection::Kind::kNear, .target = target, .count = count};
}

struct Planned : Plan {
  Index factorizations = 0;
};

inline Planned planned(const Terms& terms, const Selection& selection,
                       const PlanOptions& options = {}, std::optional<Interval> domain = {}) {
  const Problem<double> problem(assembled(terms), domain);
  Context context;
  Statistics statistics;
  Plan plan = make_plan(problem, selection, options, context, statistics);
  return {std::move(plan), statistics.factorizations};
}

inline std::string refusal(const Terms& terms, const Selection& selection) {
  try {
    planned(terms, selection);
  } catch (const InputError& error) {
    return error.what();
  }
  return "not refused";
}

inline Values inside(const Values& spectrum, double low, double high) {
  return {std::upper_bound(spectrum.begin(), spectrum.end(), low),
          std::lower_bound(spectrum.begin(), spectrum.end(), high)};
}

inline Values part(const Values& spectrum, Index first, Index count) {
  return {spectrum.begin() + first, spectrum.begin() + first + count};
}

// What a faultless sweep would return for the plan, given the whole ascending spectrum.
inline Values taken(const Plan& plan, const Values& spectrum) {
  Values values;
  for (const Slice& slice : plan.slices) {
    const Values held = inside(spectrum, slice.low.shift, slice.high.shift);
    EXPECT_EQ(slice.first_index, std::ssize(values));
    EXPECT_LE(slice.domain.low, slice.low.shift);
    EXPECT_GE(slice.domain.high, slice.high.shift);
    EXPECT_EQ(slice.count(), std::ssize(held)) << slice.low.shift << " " << slice.high.shift;
    if (slice.skip + slice.take > std::ssize(held)) return {};
    for (const double value : part(held, slice.skip, slice.take)) values.push_back(value);
  }
  EXPECT_EQ(plan.expected, std::ssize(values));
  return values;
}

inline Values proved(const Plan& plan, const Values& spectrum) {
  EXPECT_THAT(plan.doubts, testing::IsEmpty());
  EXPECT_EQ(plan.basis, Basis::kProved);
  return taken(plan, spectrum);
}

}  // namespace plmr::count_cases
